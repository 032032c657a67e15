namespace Tallyway.Messages;

public enum PaymentState
{
    Pending,
    Settled,
    Failed,
}

public sealed record Waited(string For, DateTimeOffset Since);

/// <param name="Key">The idempotency key as the payer wrote it.</param>
[Named("payment")]
public sealed record Payment(
    Guid Id,
    string Asset,
    string From,
    string To,
    Amount Amount,
    string? Memo,
    string? Key,
    DateTimeOffset CreatedAt
) : Message
{
    public PaymentState State { get; init; }

    public IReadOnlyList<PaymentPath> Paths { get; init; } = [];

    public Failure? Failure { get; init; }

    public DateTimeOffset? FinishedAt { get; init; }

    /// <summary>The version of the event that decided it in the asset's ledger.</summary>
    public long? LedgerVersion { get; init; }

    public Amount? MaxFee { get; init; }

    public Invoice? Invoice { get; init; }

    /// <summary>The invoice in another asset that the payee, as a maker, pays in return.</summary>
    public Invoice? Swap { get; init; }

    public SecondLeg? SecondLeg { get; init; }

    public Circle? Circle { get; init; }

    /// <summary>Sealed. For the second leg of a swap.</summary>
    public string? Secret { get; init; }

    public Waiting? Waiting { get; init; }

    /// <summary>The last few things that it has waited for, each with the time at which that was noted.</summary>
    public IReadOnlyList<Waited>? Waits { get; init; }

    public DateTimeOffset? RoutedAt { get; init; }

    /// <summary>The span of the request that made it, as a W3C <c>traceparent</c>.</summary>
    public string? Trace { get; init; }

    public Payment After(Verdict verdict) =>
        this with
        {
            State = verdict.Failure is null ? PaymentState.Settled : PaymentState.Failed,
            Waiting = null,
            Paths = verdict.Paths,
            Failure = verdict.Failure,
            Secret = verdict.Secret,
            RoutedAt = verdict.RoutedAt,
            FinishedAt = verdict.At,
            LedgerVersion = verdict.LedgerVersion,
        };

    public override int Weigh() => Math.Max(1, Paths.Count);
}

/// <summary>The id of the key becomes the id of the payment.</summary>
[Named("payment.send")]
public sealed record SendPayment(
    CommandKey Key,
    string? CallerKey,
    string From,
    string To,
    Amount Amount,
    string? Memo,
    string? Trace = null
) : Command<Payment>(Key)
{
    public Amount? MaxFee { get; init; }

    public Invoice? Invoice { get; init; }

    /// <summary>The invoice in another asset that the payee, as a maker, pays in return.</summary>
    public Invoice? Swap { get; init; }

    public SecondLeg? SecondLeg { get; init; }

    public Circle? Circle { get; init; }
}

/// <summary>
/// Each event carries the whole payment as it then stands, so that a reader needs no state of its own.
/// </summary>
public abstract record PaymentEvent(Payment Payment) : Event
{
    public override string? Trace => Payment.State == PaymentState.Pending ? null : Payment.Trace;

    public override int Weigh() => Payment.Weigh();
}

[Named("payment.accepted")]
public sealed record PaymentAccepted(Payment Payment, Guid Fingerprint) : PaymentEvent(Payment);

[Named("payment.stalled")]
public sealed record PaymentStalled(Payment Payment) : PaymentEvent(Payment);

[Named("payment.settled")]
public sealed record PaymentSettled(Payment Payment) : PaymentEvent(Payment);

[Named("payment.failed")]
public sealed record PaymentFailed(Payment Payment) : PaymentEvent(Payment);
