namespace Tallyway.Client;

public enum PaymentStatus
{
    Pending,
    Settled,
    Failed,
}

/// <param name="To">The payee's name, id or address, or <c>name@hub</c>.</param>
/// <param name="MaxFee">The most that fees may add. By default, the amount itself.</param>
public sealed record NewPayment(string To, string Asset, Amount Amount, string? Memo = null, Amount? MaxFee = null);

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
);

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

/// <summary>Payments that are made in this order, each succeeding or failing on its own.</summary>
public sealed record PaymentBatch(string Asset, IReadOnlyList<BatchedPayment> Payments);

/// <param name="Key">The payment's idempotency key. It is required, so that a batch can always be sent again.</param>
public sealed record BatchedPayment(string From, string To, Amount Amount, string Key, string? Memo = null);

/// <param name="Results">One for each payment, in the same order.</param>
public sealed record BatchResult(IReadOnlyList<PaymentResult> Results);

/// <summary>Either the payment, however it went, or the problem that kept one from being made.</summary>
/// <param name="Repeated">The key had been used for this payment before, so nothing new was done.</param>
public sealed record PaymentResult(Payment? Payment, ApiProblem? Problem, bool Repeated);
