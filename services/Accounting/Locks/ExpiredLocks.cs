using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Locks;

/// <summary>Ends the locks that a peer does not end, by what the secret registry on the chain shows.</summary>
internal sealed class ExpiredLocks(Books books, HubProfile hub)
{
    /// <param name="asked">
    /// The keys that the chain was asked about. The absence of any other secret says nothing.
    /// </param>
    public List<LockResolvedOnChain> Resolve(PeerLine line, HashSet<string> asked, Sight sight)
    {
        var resolved = new List<LockResolvedOnChain>();
        var recovered = RecoveredDeadEnds();
        foreach (var held in line.SignedLocks())
        {
            if (!asked.Contains(held.Key()) || !AwaitsChain(line, held, recovered))
                continue;
            if (sight.Award(held, unit: 1) is { } award)
                resolved.Add(Resolution(line, held, award, sight));
        }
        return resolved;
    }

    /// <summary>A peer that leaves a resolved lock in the state for a whole margin is taken to be gone.</summary>
    public bool IsAbandoned(PeerLine line, Sight sight) =>
        line.ResolvedOnChain.Values.Any(resolved => resolved.Lock.ExpiresAt + hub.Margin < sight.BlockTime);

    /// <summary>
    /// For lines that no chain decides. No secret registry will ever end our locks on them, and the lock that a leg
    /// came in by cannot wait for ever.
    /// </summary>
    public Decision ReleaseOverdue(IEnumerable<PeerLine> lines, DateTimeOffset now)
    {
        var events = new List<Event>();
        foreach (var leg in lines.SelectMany(line => line.OutgoingLegs).Select(id => books.Holds[id]))
        {
            if (leg is { IsAtOwnRisk: true, In: not null } && leg.OutgoingLock().ExpiresAt < UnixTime.Of(now))
                events.AddRange(HandBackIncoming(leg, now));
            else if (LockDeadlines.IsTooLateToSettle(books, hub, leg, now))
                events.Add(new LockWithdrawn(leg.Id, new Obstacle(ProblemCode.Expired)));
        }
        return Decision.Record(events);
    }

    /// <summary>
    /// The outgoing lock stays, since the payee may have been told that it is paid. If it settles, the account that
    /// agreed to this risk pays it alone.
    /// </summary>
    private static Event[] HandBackIncoming(Leg leg, DateTimeOffset now) =>
        [
            LegEndings.HandBack([leg], ProblemCode.Expired, now),
            new LegsHeld([leg with { In = null, Transfers = [leg.LastHop] }]),
        ];

    /// <summary>
    /// A peer's lock is resolved once we have ended it ourselves, which for a forwarded one is after the next.
    /// </summary>
    private static bool AwaitsChain(PeerLine line, HashLock held, HashSet<Guid> recovered) =>
        !line.ResolvedOnChain.ContainsKey(held.Id)
        && (held.Payer == line.OwnSide || line.Endings.ContainsKey(held.Id) || recovered.Contains(held.Id));

    /// <summary>Incoming locks from before a restore, of which we know neither a payee nor a next lock.</summary>
    private HashSet<Guid> RecoveredDeadEnds()
    {
        if (books.PeerLines.RestoredAt is null)
            return [];

        var deadEnds = books.Holds.Legs.Where(leg => leg is { IsRecovered: true, Arrival: null });
        return [.. deadEnds.Select(leg => leg.In?.Id).OfType<Guid>()];
    }

    private LockResolvedOnChain Resolution(PeerLine line, HashLock held, Amount award, Sight sight)
    {
        if (award.IsZero)
            return new LockResolvedOnChain(line.Account, line.Peer, held, Secret: null);

        var secret = hub.Keys.Seal(sight.Secrets[held.Key()].Secret);
        Amount? paid = held.IsVirtual ? award : null;
        return new LockResolvedOnChain(line.Account, line.Peer, held, secret, paid);
    }
}
