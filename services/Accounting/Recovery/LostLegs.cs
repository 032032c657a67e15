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

    /// <summary>A payment of ours cannot be told from its lock, so sending it again would pay twice.</summary>
    public bool HidesAPayment() =>
        Offers()
            .Where(lost => lost.Payer == line.OwnSide && EndOf(lost.Offer.Lock, isOurs: true)?.Reason is null)
            .Any(lost => OwnLockIds.IsTagged(lost.Offer.Lock, hub.Keys) && _paths.OwnPaymentOf(lost.Offer) is null);

    public List<Event> CatchUp(DateTimeOffset now)
    {
        var legs = books.Holds.Legs.Where(leg => leg.Transfers.Any(hop => hop.Line == line.Id)).ToList();
        var known = line.Agreed.Locks.Select(held => held.Id).Concat(legs.Select(leg => leg.Id)).ToHashSet();

        var events = new List<Event>();
        events.AddRange(legs.Select(EndOfKnown).OfType<Event>());
        events.AddRange(legs.Where(leg => leg.FirstHop.Line == line.Id).SelectMany(SettledPart));
        events.AddRange(PossiblyRevealed(legs));
        foreach (var lost in Offers().Where(lost => !known.Contains(lost.Offer.Lock)))
            events.AddRange(lost.Payer == line.OwnSide ? HoldOutgoing(lost.Offer, now) : HoldIncoming(lost.Offer, now));
        return events;
    }

    private static Offer WithoutPath(HashLock held) =>
        new(held.Id, held.Amount, held.Hash, held.Expiry, Onward: [], Sender: "", Box: "", held.Signer);

    private IEnumerable<LostOffer> Offers() =>
        history?.Offers ?? recovered.Locks.Select(held => new LostOffer(WithoutPath(held), held.Payer));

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
        var leg = new Leg(offer.Lock, Group: offer.Lock, offer.Hash, [new(line.Account, line.Peer, offer.Amount)], now)
        {
            Out = offer,
            End = end,
            IsRecovered = true,
        };
        if (end is { IsSettled: false })
            return [];
        if (_paths.OwnPaymentOf(offer) is not { } own)
            return [new LegsHeld([leg]), new LostLockFound(line.Id, offer.ToLock(line.OwnSide))];

        var group = Wire.IdOf("lost payment", $"{own.Payment}", offer.Hash);
        var held = new LegsHeld([leg with { Group = group, Transfers = own.Hops }]);
        return offer.IsVirtual ? [held] : [held, new LostPaymentFound(own.Payment, group, own.Path, own.Total)];
    }

    private IEnumerable<Event> HoldIncoming(Offer offer, DateTimeOffset now)
    {
        var end = EndOf(offer.Lock, isOurs: false);
        if (end is { IsSettled: false })
            return [];

        var id = Wire.IdOf("orphan", line.Id.ToString(), $"{offer.Lock}", offer.Hash);
        var (hops, endsHere) = _paths.HopsOfIncoming(offer);
        var leg = new Leg(id, Group: id, offer.Hash, hops, now)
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
        return [new LegsHeld([leg]), .. SettledPart(leg)];
    }

    /// <summary>Its secret also claims the other parts, whose settlement may never have reached their peers.</summary>
    private IEnumerable<Event> SettledPart(Leg leg)
    {
        if (leg is not { In: { } incoming, Arrival.Part: var part } || leg.LastHop.Amount >= part.Total)
            yield break;
        if (EndOf(incoming.Id, isOurs: false)?.Secret is not { } secret)
            yield break;

        var held = new HashLock(incoming.Id, line.PeerSide, leg.FirstHop.Amount, leg.Hash, incoming.Expiry.Seconds);
        yield return new LostLockFound(line.Id, held, secret);
    }
}
