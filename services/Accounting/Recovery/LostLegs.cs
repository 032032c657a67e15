using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Recovery;

/// <summary>
/// Brings the legs of one line up to the state that was recovered. Those in the books end as their locks did. A lock
/// from the lost time gets a leg of its own, which then ends as any other does, so its money reaches the right account.
/// </summary>
/// <param name="history">Null if the peer gave none. Only the locks that are still open are known then.</param>
internal sealed class LostLegs(Books books, HubProfile hub, PeerLine line, LineState recovered, LockHistory? history)
{
    private readonly LostPaths _paths = new(books, hub, line);
    private readonly ArrivingParts _parts = new(books, hub);
    private readonly HashSet<Guid> _open = [.. recovered.Locks.Select(held => held.Id)];

    public List<Event> CatchUp(DateTimeOffset now)
    {
        var legs = books.Holds.Legs.Where(leg => leg.Transfers.Any(hop => hop.Line == line.Id)).ToList();
        var known = line.Agreed.Locks.Select(held => held.Id).Concat(legs.Select(leg => leg.Id)).ToHashSet();

        var events = new List<Event>();
        events.AddRange(legs.Select(EndOfKnown).OfType<Event>());
        events.AddRange(PossiblyRevealed(legs));
        foreach (var lost in Offers().Where(lost => !known.Contains(lost.Offer.Lock)))
            events.AddRange(lost.Payer == line.OwnSide ? HoldOutgoing(lost.Offer, now) : HoldIncoming(lost.Offer, now));
        return events;
    }

    /// <summary>Legs with one hash form a group, so a secret that is learnt on one line claims the other.</summary>
    private static Guid GroupOf(Offer offer) => Wire.IdOf("orphan", offer.Hash);

    private static Offer WithoutPath(HashLock held) =>
        new(held.Id, held.Amount, held.Hash, held.Expiry, Onward: [], Sender: "", Box: "", held.Signer);

    private IEnumerable<LostOffer> Offers() =>
        history?.Offers.Values ?? recovered.Locks.Select(held => new LostOffer(WithoutPath(held), held.Payer));

    /// <summary>Null if the lock is still open, or if only the operator can say what became of it.</summary>
    private LockEnd? EndOf(Guid id, bool isOurs)
    {
        // Whether the chain gives the peer a lock of ours that is still open, we see for ourselves.
        if (history is null || (isOurs && _open.Contains(id)))
            return null;
        if (history.Ends.TryGetValue(id, out var end))
            return end;

        // It was never agreed, or it expired and went with a reset.
        return _open.Contains(id) ? null : LockEnd.HandedBack(ProblemCode.PeerUnreachable);
    }

    private LostLockEnded? EndOfKnown(Leg leg)
    {
        LockEnd? end = null;
        if (leg.AwaitsPeer && leg.LastHop.Line == line.Id)
            end = EndOf(leg.Id, isOurs: true);
        else if (leg is { In: { } incoming, Out: null, End: null } && leg.FirstHop.Line == line.Id)
            end = EndOf(incoming.Id, isOurs: false);
        return end is null ? null : new LostLockEnded(leg.Id, end);
    }

    /// <summary>The secret of a payment in the backup may have left since, so it can no longer be cancelled.</summary>
    private IEnumerable<Event> PossiblyRevealed(List<Leg> legs) =>
        legs.Select(leg => leg.Group)
            .Distinct()
            .Where(group => books.Payments.Find(group) is { Revealed: false })
            .Select(payment => new SecretRevealed(payment));

    private IEnumerable<Event> HoldOutgoing(Offer offer, DateTimeOffset now)
    {
        var end = EndOf(offer.Lock, isOurs: true);
        var leg = new Leg(offer.Lock, GroupOf(offer), offer.Hash, [new(line.Account, line.Peer, offer.Amount)], now)
        {
            Out = offer,
            End = end,
            IsRecovered = true,
        };
        if (_paths.OwnPaymentOf(offer) is not { } own)
            return [new LegsHeld([leg])];
        if (end is { IsSettled: false })
            return [];

        var group = Wire.IdOf("lost payment", $"{own.Payment}", offer.Hash);
        var held = new LegsHeld([leg with { Group = group, Transfers = own.Hops }]);
        return offer.IsVirtual ? [held] : [held, new LostPaymentFound(own.Payment, group, own.Path)];
    }

    private IEnumerable<Event> HoldIncoming(Offer offer, DateTimeOffset now)
    {
        var end = EndOf(offer.Lock, isOurs: false);
        if (end is { IsSettled: false })
            return [];

        // One that has ended needs no secret from another line, and must not share that line's fate.
        var id = Wire.IdOf("orphan", line.Id.ToString(), $"{offer.Lock}", offer.Hash);
        var (hops, endsHere) = _paths.HopsOfIncoming(offer);
        var leg = new Leg(id, end is null ? GroupOf(offer) : id, offer.Hash, hops, now)
        {
            In = new InLock(offer.Lock, offer.ExpiresAt),
            End = end,
            IsRecovered = true,
        };
        if (endsHere && _parts.Open(offer, payee: leg.LastHop.To) is { } arrival)
        {
            var group = ArrivingParts.GroupOf(arrival.Sender, arrival.Part.Payment, offer.Hash);
            leg = leg with { Group = group, Arrival = arrival, Signer = offer.Signer };
        }
        return [new LegsHeld([leg])];
    }
}
