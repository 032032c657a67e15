using System.Text.Json.Serialization;

namespace Tallyway.Client;

public enum PaymentStatus
{
    Pending,
    Settled,
    Failed,
}

/// <param name="To">The payee's name, id or address, or <c>name@hub</c>.</param>
/// <param name="MaxFee">The most that fees may add. By default, the amount itself.</param>
public sealed record NewPayment(string To, string Asset, Amount Amount, string? Memo = null, Amount? MaxFee = null)
{
    /// <summary>The most that fees may add, in millionths of what the payee gets.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int? MaxFeePerMillion { get; init; }

    /// <summary>The payer spends no more than the amount, and the payee gets what the fees leave of it.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool FeesFromAmount { get; init; }

    /// <summary>The peer by whose line the payment must leave.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public string? Via { get; init; }

    /// <summary>The only path that it may take: all its accounts, from the payer to the payee.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public IReadOnlyList<string>? Path { get; init; }
}

/// <summary>A payment of all that can be sent. Its fields are those of <see cref="NewPayment"/>.</summary>
public sealed record PaymentOfAll(
    string To,
    string Asset,
    string? Memo = null,
    Amount? MaxFee = null,
    int? MaxFeePerMillion = null,
    string? Via = null,
    IReadOnlyList<string>? Path = null
);

/// <param name="Amount">By default, all that has not been refunded yet.</param>
public sealed record NewRefund(
    Amount? Amount = null,
    string? Memo = null,
    Amount? MaxFee = null,
    int? MaxFeePerMillion = null
);

/// <param name="Status">Settled and failed are final.</param>
/// <param name="Paths">Empty until the payment has settled.</param>
/// <param name="Key">The payer's idempotency key. The payee does not see it.</param>
/// <param name="WaitingFor">While pending, what has yet to happen.</param>
/// <param name="WaitingUntil">When that expires. A lock still needs its peer or the operator after that.</param>
/// <param name="TraceId">The id of its trace, if one was recorded.</param>
public sealed record Payment(
    Guid Id,
    PaymentStatus Status,
    string From,
    string To,
    string Asset,
    Amount Amount,
    Amount Fee,
    IReadOnlyList<PaymentPath> Paths,
    string? Memo,
    string? Key,
    DateTimeOffset CreatedAt,
    DateTimeOffset? FinishedAt,
    PaymentFailure? Failure,
    string? WaitingFor,
    DateTimeOffset? WaitingUntil,
    string? TraceId,
    SwapProceeds? Swap
)
{
    /// <summary>The payment that it pays back.</summary>
    public Guid? RefundOf { get; init; }

    /// <summary>The same for all payments of an atomic batch.</summary>
    public Guid? BatchId { get; init; }
}

/// <param name="Accounts">Names, from the payer to the payee.</param>
/// <param name="Amount">What reaches the payee.</param>
public sealed record PaymentPath(IReadOnlyList<string> Accounts, Amount Amount, Amount Fee);

/// <param name="Sendable">For a lack of capacity, the most that would have gone through.</param>
public sealed record PaymentFailure(string Code, string Detail, Amount? Sendable);

/// <summary>How a payment would go now. Nothing is held for it.</summary>
public sealed record Quote(
    string From,
    string To,
    string Asset,
    Amount Amount,
    Amount Fee,
    IReadOnlyList<PaymentPath> Paths,
    bool Estimate
);

/// <summary>Payments that are made in this order.</summary>
public sealed record PaymentBatch(string Asset, IReadOnlyList<BatchedPayment> Payments)
{
    /// <summary>They all settle or all fail, and stay within the hub. Otherwise each ends on its own.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Atomic { get; init; }

    /// <summary>The most that fees may add to each payment.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Amount? MaxFee { get; init; }

    /// <summary>The most that fees may add, in millionths of what the payee gets.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int? MaxFeePerMillion { get; init; }
}

/// <param name="Key">The payment's idempotency key. It is required, so that a batch can always be sent again.</param>
public sealed record BatchedPayment(string From, string To, Amount Amount, string Key, string? Memo = null);

/// <param name="Results">One for each payment, in the same order.</param>
public sealed record BatchResult(IReadOnlyList<PaymentResult> Results);

/// <summary>Either the payment, however it went, or the problem that kept one from being made.</summary>
/// <param name="Repeated">The key had been used for this payment before, so nothing new was done.</param>
public sealed record PaymentResult(Payment? Payment, ApiProblem? Problem, bool Repeated);

/// <summary>An idempotency key, and the payer that it belongs to.</summary>
public sealed record PaymentKey(string From, string Key);

public sealed record PaymentLookup(string Asset, IReadOnlyList<PaymentKey> Keys);

/// <param name="Payment">Null if none has the key.</param>
public sealed record FoundPayment(Payment? Payment);

/// <param name="Results">One for each key, in the same order.</param>
public sealed record FoundPayments(IReadOnlyList<FoundPayment> Results);
