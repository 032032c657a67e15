using System.Collections.Immutable;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// A payment of one of our accounts that is held under locks, from its first try until its last lock has ended.
/// </summary>
/// <param name="Avoid">The lines on which earlier tries were stopped. Their names carry their hubs.</param>
/// <param name="Revealed">The secret of this try has left the hub.</param>
/// <param name="Concluded">It has been reported as failed, and only waits for its locks to come back.</param>
internal sealed record OutgoingPayment(
    Attempt Attempt,
    int Tries,
    ImmutableList<LineId> Avoid,
    Obstacle? LastObstacle,
    bool Revealed = false,
    bool Concluded = false
)
{
    /// <summary>A line's new fee is announced at once, so only a hub that makes it up is refused so often.</summary>
    private const int MaxTriesAtNewFee = 3;

    /// <summary>The lines whose fee was higher than announced, once for each try that met that.</summary>
    public ImmutableList<LineId>? DearerLines { get; init; }

    public Order Order => Attempt.Order;

    public static IEnumerable<LineId> LinesWithHigherFee(List<Leg> legs) =>
        ObstaclesOnLines(legs).Where(met => met.Code == ProblemCode.FeeTooLow).Select(met => met.Line).Distinct();

    /// <summary>The lines that stopped a try, and that would stop another too.</summary>
    public IEnumerable<LineId> LinesToAvoid(List<Leg> legs) =>
        ObstaclesOnLines(legs).Where(met => WouldStopAgain(met.Code, met.Line)).Select(met => met.Line);

    public int TimesDearer(LineId line) => DearerLines?.Count(dearer => dearer == line) ?? 0;

    /// <summary>
    /// It was cancelled, or a part came back and none has settled. All its locks are then called back.
    /// </summary>
    public bool IsCalledOff(List<Leg> legs)
    {
        var someCameBack = legs.Exists(leg => leg.End?.Reason is not null);
        var someSettled = legs.Exists(leg => leg.End is { IsSettled: true });
        return Concluded || (someCameBack && !someSettled);
    }

    private static IEnumerable<(string Code, LineId Line)> ObstaclesOnLines(List<Leg> legs)
    {
        foreach (var leg in legs)
        {
            if (leg.End?.Reason is { From: { } from, To: { } to } obstacle)
                yield return (obstacle.Code, LineId.Of(from, to));
        }
    }

    private bool WouldStopAgain(string code, LineId line) =>
        code switch
        {
            ProblemCode.PeerUnreachable or ProblemCode.WrittenOff => false,
            ProblemCode.FeeTooLow => TimesDearer(line) >= MaxTriesAtNewFee,
            _ => true,
        };
}

/// <summary>The outgoing payments that have no verdict yet, or still have locks.</summary>
internal sealed class PaymentBook(HoldBook holds)
{
    private readonly Dictionary<Guid, OutgoingPayment> _outgoing = [];

    public IEnumerable<OutgoingPayment> Outgoing => _outgoing.Values;

    public OutgoingPayment this[Guid payment] => _outgoing[payment];

    public OutgoingPayment? Find(Guid payment) => _outgoing.GetValueOrDefault(payment);

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case PaymentBooked booked:
                _outgoing.Remove(booked.Payment);
                break;
            case LostPaymentRepeated repeated:
                _outgoing.Remove(repeated.Payment);
                break;

            case PaymentDeclined declined:
                Conclude(declined.Payment);
                break;
            case LegsHeld { Attempt: { } attempt }:
                BeginTry(attempt);
                break;
            case SecretRevealed revealed:
                _outgoing[revealed.Payment] = _outgoing[revealed.Payment] with { Revealed = true };
                break;
            case LegsEnded ended:
                EndTry(ended);
                break;
        }
    }

    public void Restore(List<OutgoingPayment> payments)
    {
        foreach (var payment in payments)
            _outgoing[payment.Order.Payment] = payment;
    }

    private void BeginTry(Attempt attempt)
    {
        var id = attempt.Order.Payment;
        _outgoing[id] = Find(id) is { } earlier
            ? earlier with
            {
                Attempt = attempt,
                Tries = earlier.Tries + 1,
                Revealed = false,
            }
            : new OutgoingPayment(attempt, Tries: 1, Avoid: [], LastObstacle: null);
    }

    /// <summary>A payment that may be tried again stays, with what this try has taught.</summary>
    private void EndTry(LegsEnded ended)
    {
        if (!_outgoing.Remove(ended.Group, out var payment) || payment.Concluded || ended.End.IsSettled)
            return;
        var legs = holds.LegsOf(ended.Group);
        ImmutableList<LineId> dearer = [.. payment.DearerLines ?? [], .. OutgoingPayment.LinesWithHigherFee(legs)];
        _outgoing[ended.Group] = payment with
        {
            Avoid = payment.Avoid.AddRange(payment.LinesToAvoid(legs)),
            DearerLines = dearer.IsEmpty ? null : dearer,
            LastObstacle = ended.End.Reason,
        };
    }

    /// <summary>A failed payment stays for as long as it has locks to call back.</summary>
    private void Conclude(Guid id)
    {
        if (!_outgoing.Remove(id, out var payment) || !holds.HasGroup(id))
            return;
        _outgoing[id] = payment with { Concluded = true };
        holds.Due.Add(id);
    }
}
