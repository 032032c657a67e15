using System.Text.Json.Serialization;

namespace Tallyway.Client;

/// <param name="ExpiresIn">In seconds.</param>
public sealed record NewInvoice(string Asset, Amount Amount, string? Memo = null, int ExpiresIn = 3_600)
{
    /// <summary>
    /// Makes it a hold invoice: the SHA-256 of a secret of 32 bytes that you keep. Its payment is held until you give
    /// that secret.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public string? Hash { get; init; }

    /// <summary>With a hash: for how long a payment is held. An hour by default.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int? HoldSeconds { get; init; }
}

/// <summary>An invoice whose payer chooses the amount.</summary>
public sealed record AnyAmountInvoice(string Asset, string? Memo = null, int ExpiresIn = 3_600);

/// <param name="Secret">32 bytes in hexadecimal.</param>
public sealed record InvoiceSecret(string Secret);

public enum InvoiceStatus
{
    Open,
    Paid,
    Expired,

    /// <summary>Its payment has arrived, and waits for the secret.</summary>
    Held,
    Cancelled,
}

/// <param name="Amount">Zero if the payer chooses it.</param>
/// <param name="Text">What the payer needs.</param>
public sealed record IssuedInvoice(
    Guid Id,
    InvoiceStatus Status,
    string To,
    string Asset,
    Amount Amount,
    string? Memo,
    DateTimeOffset ExpiresAt,
    Guid? PaymentId,
    string Text
)
{
    /// <summary>While a payment is held for it: when that goes back to its payer.</summary>
    public DateTimeOffset? HeldUntil { get; init; }
}

/// <param name="Invoice">The invoice's text.</param>
public sealed record InvoicePayment(string Invoice, Amount? MaxFee = null)
{
    /// <summary>For an invoice that leaves it to the payer.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Amount? Amount { get; init; }

    /// <summary>The most that fees may add, in millionths of what the payee gets.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int? MaxFeePerMillion { get; init; }
}
