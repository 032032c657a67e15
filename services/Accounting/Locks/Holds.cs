using System.Collections.Immutable;
using Tallyway.Accounting.Crossings;

namespace Tallyway.Accounting.Locks;

/// <summary>A payment of one of our accounts that leaves the hub, from its first try until its last lock has ended.</summary>
/// <param name="Avoid">The lines on which earlier tries were stopped.</param>
/// <param name="Concluded">It has been reported as failed, and only waits for its locks to come back.</param>
internal sealed record Outbound(
    Attempt Attempt,
    int Tries,
    ImmutableList<LineId> Avoid,
    Obstacle? LastObstacle,
    bool Revealed = false,
    bool Concluded = false
);

/// <summary>The legs that hold capacity in a ledger, and the payments that they belong to.</summary>
internal sealed class Holds(Border border)
{
    public Dictionary<Guid, Leg> Legs { get; } = [];

    public Dictionary<Guid, ImmutableList<Guid>> Groups { get; } = [];

    public Dictionary<Guid, Outbound> Outbounds { get; } = [];

    /// <summary>What payees have said of payments, or of groups of parts, that have not ended.</summary>
    public Dictionary<Guid, bool> Reviews { get; } = [];

    /// <summary>The groups that have changed and that the ledger has yet to look at.</summary>
    public WorkList<Guid> Due { get; } = new();

    /// <summary>The payment, or the group of parts, that an event ends.</summary>
    public static Guid? EndedBy(Event happened) =>
        (happened as LegsEnded)?.Group
        ?? (happened as PaymentBooked)?.Payment
        ?? (happened as PaymentDeclined)?.Payment;

    public List<Leg> LegsOf(Guid group) => [.. (Groups.GetValueOrDefault(group) ?? []).Select(id => Legs[id])];

    public void Apply(Event happened)
    {
        if (Reviews.Count > 0 && EndedBy(happened) is { } over)
            Reviews.Remove(over);
        switch (happened)
        {
            case LegsHeld held:
                Hold(held);
                break;
            case StateCountersigned { Proposal.Changes: var changes } signed:
                // Only a lock that is open on this very line counts, whatever id the peer names.
                var open = border.Crossings[LineId.Of(signed.Account, signed.Peer)].Outgoing.ToHashSet();
                foreach (var claim in changes.Settle.Where(ending => open.Contains(ending.Lock)))
                    EndLock(claim.Lock, new LockEnd(claim.Secret, null, claim.Paid));
                foreach (var handedBack in changes.HandBack.Where(ending => open.Contains(ending.Lock)))
                    EndLock(handedBack.Lock, new LockEnd(null, handedBack.Reason));
                break;
            case LockResolvedOnChain judged
                when border.Crossings[LineId.Of(judged.Account, judged.Peer)].Outgoing.Contains(judged.Lock.Id):
                EndLock(
                    judged.Lock.Id,
                    new LockEnd(
                        judged.Secret,
                        judged.Secret is null ? new Obstacle(ProblemCode.Expired) : null,
                        judged.Paid
                    )
                );
                break;
            case PaymentReviewed reviewed:
                Reviews[reviewed.Id] = reviewed.Approved;
                Due.Add(reviewed.Id);
                break;
            case LockWithdrawn withdrawn:
                EndLock(withdrawn.Leg, new LockEnd(null, withdrawn.Reason));
                break;
            case SecretRevealed revealed:
                Outbounds[revealed.Payment] = Outbounds[revealed.Payment] with { Revealed = true };
                break;
            case LegsEnded ended:
                End(ended);
                break;
            case PaymentBooked booked:
                Outbounds.Remove(booked.Payment);
                break;
            case PaymentDeclined declined
                when Outbounds.Remove(declined.Payment, out var outbound) && Groups.ContainsKey(declined.Payment):
                Outbounds[declined.Payment] = outbound with { Concluded = true };
                Due.Add(declined.Payment);
                break;
        }
    }

    public HoldsState Copy() =>
        new([.. Groups.Values.SelectMany(ids => ids).Select(id => Legs[id])], [.. Outbounds.Values], new(Reviews));

    public void Restore(HoldsState state)
    {
        state.Legs.ForEach(Add);
        state.Reviews.ToList().ForEach(review => Reviews.Add(review.Key, review.Value));
        state.Outbounds.ForEach(outbound => Outbounds[outbound.Attempt.Order.Payment] = outbound);
    }

    private void Add(Leg leg)
    {
        Legs.Add(leg.Id, leg);
        Groups[leg.Group] = (Groups.GetValueOrDefault(leg.Group) ?? []).Add(leg.Id);
        Due.Add(leg.Group);
    }

    private void Hold(LegsHeld held)
    {
        foreach (var leg in held.Legs)
        {
            Add(leg);
            if (leg.In is { } incoming)
                border.Change(leg.Transfers[0].Line, crossing => crossing.Decided(incoming.Id));
            if (leg.Out is not null)
            {
                border.Change(leg.Transfers[^1].Line, crossing =>
                    crossing with
                    {
                        Outgoing = crossing.Outgoing.Add(leg.Id),
                    }
                );
            }
        }
        if (held.Attempt is { Order.Payment: var payment } attempt)
        {
            Outbounds[payment] = Outbounds.TryGetValue(payment, out var earlier)
                ? earlier with
                {
                    Attempt = attempt,
                    Tries = earlier.Tries + 1,
                    Revealed = false,
                }
                : new Outbound(attempt, Tries: 1, Avoid: [], LastObstacle: null);
        }
    }

    private void EndLock(Guid id, LockEnd end)
    {
        var leg = Legs[id] = Legs[id] with { End = end };
        border.Change(leg.Transfers[^1].Line, crossing => crossing with { Outgoing = crossing.Outgoing.Remove(id) });
        Due.Add(leg.Group);
    }

    private void End(LegsEnded ended)
    {
        var legs = LegsOf(ended.Group);
        foreach (var leg in legs)
        {
            Legs.Remove(leg.Id);

            // After a recovery, the lock that a leg came in by may be gone already.
            if (leg.In is { Id: var incoming })
            {
                border.Change(leg.Transfers[0].Line, crossing =>
                    !crossing.Mended || crossing.Agreed.Locks.Exists(held => held.Id == incoming)
                        ? crossing.Ended(incoming, ended.End)
                        : crossing
                );
            }
        }
        Groups.Remove(ended.Group);

        if (Outbounds.Remove(ended.Group, out var outbound) && !outbound.Concluded && ended.End.Secret is null)
        {
            Outbounds[ended.Group] = outbound with
            {
                Avoid = outbound.Avoid.AddRange(legs.SelectMany(Sending.LineToAvoid)),
                LastObstacle = ended.End.Reason,
            };
        }
    }
}

internal sealed record HoldsState(List<Leg> Legs, List<Outbound> Outbounds, Dictionary<Guid, bool> Reviews);
