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

    public PaymentOptions? Options { get; init; }

    /// <summary>The payment that it pays back.</summary>
    public Guid? RefundOf { get; init; }

    /// <summary>The batch whose payments all settle or all fail.</summary>
    public Guid? Batch { get; init; }

    /// <summary>As in <see cref="Order.Sequence"/>, while it is pending.</summary>
    public Guid? Sequence { get; init; }

    /// <summary>Sealed. For the second leg of a swap, and for the payer of a hold invoice.</summary>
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
            Amount = AmountAfter(verdict),
            Sequence = null,
            Waiting = null,
            Paths = verdict.Paths,
            Failure = verdict.Failure,
            Secret = verdict.Secret,
            RoutedAt = verdict.RoutedAt,
            FinishedAt = verdict.At,
            LedgerVersion = verdict.LedgerVersion,
        };

    public override int Weigh() => Math.Max(1, Paths.Count);

    /// <summary>Where the route decides what the payee gets, that is known only now.</summary>
    private Amount AmountAfter(Verdict verdict)
    {
        var isSizedByRoute = Options is { Sizing: not Sizing.Delivered } && verdict.Failure is null;
        return isSizedByRoute ? Amount.Clamp(verdict.Paths.SumOf(path => path.Amount)) : Amount;
    }
}

/// <summary>
/// What History shows of a payment that is to be paid back. It is still true if no other refund has taken the number.
/// </summary>
/// <param name="Number">How many refunds of it were begun before this one, however they ended.</param>
/// <param name="Left">Its amount, less those refunds that have settled or may yet.</param>
public sealed record Refund(Guid Of, int Number, Amount Left)
{
    public CommandKey Key => new(Wire.IdOf("refund", $"{Of}", $"{Number}"), Guid.Empty);

    public static Refund Next(Payment paid, IReadOnlyList<Payment> earlier)
    {
        var refunded = earlier.Where(refund => refund.State != PaymentState.Failed).SumOf(refund => refund.Amount);
        return new Refund(paid.Id, Number: earlier.Count, Left: Amount.Clamp(paid.Amount - refunded));
    }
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
) : Command<Payment>(Key), IClaiming
{
    public Amount? MaxFee { get; init; }

    public Invoice? Invoice { get; init; }

    /// <summary>The invoice in another asset that the payee, as a maker, pays in return.</summary>
    public Invoice? Swap { get; init; }

    public SecondLeg? SecondLeg { get; init; }

    public Circle? Circle { get; init; }

    public PaymentOptions? Options { get; init; }

    public Refund? Refund { get; init; }

    /// <summary>As in <see cref="Order.Sequence"/>.</summary>
    public Guid? Sequence { get; init; }

    IEnumerable<Guid> IClaiming.Claims => Refund is null ? [] : [Refund.Key.Id];

    Message IClaiming.IfTaken(IReadOnlyList<CommandKey> taken) =>
        new Refused(
            new Problem(
                ProblemCode.Overloaded,
                "Another refund of this payment came first. Nothing was done; try again."
            )
        );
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
