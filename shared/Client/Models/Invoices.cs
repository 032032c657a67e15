namespace Tallyway.Client;

/// <param name="ExpiresIn">In seconds.</param>
public sealed record NewInvoice(string Asset, Amount Amount, string? Memo = null, int ExpiresIn = 3_600);

public enum InvoiceStatus
{
    Open,
    Paid,
    Expired,
}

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
);

/// <param name="Invoice">The invoice's text.</param>
public sealed record InvoicePayment(string Invoice, Amount? MaxFee = null);
