using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Locks;

/// <summary>Time alone never decides a lock. Once it has expired and its peer stays silent, the operator may.</summary>
internal sealed class WriteOffs(Books books, HubProfile hub)
{
    public Decision List(ListLocks list, DateTimeOffset now)
    {
        var after = list.After ?? Guid.Empty;
        var page = Candidates(now)
            .Select(candidate => candidate.Lock)
            .Where(open => open.Id.CompareTo(after) > 0)
            .OrderBy(open => open.Id)
            .Take(list.Limit);
        return Decision.Reply(new LockList([.. page]));
    }

    public Decision WriteOff(Guid id, DateTimeOffset now)
    {
        if (Candidates(now).FirstOrDefault(candidate => candidate.Lock.Id == id) is not { } found)
            return Decision.Refuse(ProblemCode.NotFound, $"There is no open lock {id} in this asset.");
        if (CheckNotFrozen(found.Lock) is { } frozen)
            return Decision.RefuseForNow(frozen);
        if (!EndedInLostTime(found) && (CheckNoChainDecides(found) ?? CheckHasExpired(found.Lock, now)) is { } problem)
            return Decision.RefuseForNow(problem);

        return Decision.Record(found.WriteOff).AndReply(found.Lock);
    }

    /// <summary>The peer may yet show that the lock has been settled.</summary>
    private Problem? CheckNotFrozen(OpenLock open) =>
        books.PeerLines.IsFrozen(LineId.Of(open.From, open.To))
            ? new Problem(ProblemCode.LockNotExpired, "The lock's line is frozen. Accept its recovery first.")
            : null;

    /// <summary>It is in no state any more, so neither the peer nor the chain will ever end it.</summary>
    private bool EndedInLostTime(WriteOffCandidate candidate) =>
        candidate.WriteOff is LockWithdrawn withdrawn
        && !books.PeerLines[books.Holds[withdrawn.Leg].LastHop.Line].OutgoingLegs.Contains(withdrawn.Leg);

    /// <summary>The chain could still pay a lock that we had written off.</summary>
    private Problem? CheckNoChainDecides(WriteOffCandidate candidate)
    {
        // An incoming lock from before a restore is only handed back, which its receiver may always do.
        if (candidate.WriteOff is LegsEnded)
            return null;
        if (books.PeerLines.DecidingChainOf(LineId.Of(candidate.Lock.From, candidate.Lock.To)) is not { } chain)
            return null;
        return new Problem(
            ProblemCode.LockNotExpired,
            $"The registry on the chain {chain} decides this lock once its expiry is confirmed."
        );
    }

    /// <summary>An honest peer may have paid onwards already, and its clock may lag.</summary>
    private Problem? CheckHasExpired(OpenLock open, DateTimeOffset now)
    {
        var lastChance = open.Expiry + hub.Margin;
        return lastChance < UnixTime.Of(now)
            ? null
            : new Problem(ProblemCode.LockNotExpired, $"The peer may end this lock until {lastChance.ToDateTime():u}.");
    }

    private IEnumerable<WriteOffCandidate> Candidates(DateTimeOffset now) =>
        books
            .Holds.Legs.Select(leg => AsOutgoing(leg) ?? AsOrphan(leg, now))
            .OfType<WriteOffCandidate>()
            .Concat(UnsignedClaims());

    private WriteOffCandidate? AsOutgoing(Leg leg)
    {
        if (!leg.AwaitsPeer)
            return null;

        var hop = leg.LastHop;
        Guid? payment = books.Payments.Find(leg.Group) is null ? null : leg.Group;
        return new WriteOffCandidate(
            new OpenLock(leg.Id, hop.From, hop.To, hop.Amount, leg.Out.ExpiresAt, payment),
            new LockWithdrawn(leg.Id, hub.ObstacleOn(hop, ProblemCode.WrittenOff))
        );
    }

    /// <summary>
    /// An incoming lock from before a restore, of which we know neither the payee nor an outgoing lock.
    /// </summary>
    private WriteOffCandidate? AsOrphan(Leg leg, DateTimeOffset now)
    {
        if (leg is not { In: { } incoming, Arrival: null })
            return null;
        var group = books.Holds.LegsOf(leg.Group);
        if (group.Exists(other => other.Out is not null))
            return null;

        var hop = leg.LastHop;
        var end = LockEnd.HandedBack(hub.ObstacleOn(hop, ProblemCode.WrittenOff));
        return new WriteOffCandidate(
            new OpenLock(leg.Id, hop.From, hop.To, hop.Amount, incoming.Expiry, Payment: null),
            new LegsEnded(leg.Group, end, Settled: [], Released: [.. group.SelectMany(other => other.Transfers)], now)
        );
    }

    /// <summary>Giving up a claim costs the account that granted that peer credit.</summary>
    private IEnumerable<WriteOffCandidate> UnsignedClaims()
    {
        foreach (var line in books.PeerLines.All.Where(line => !line.Endings.IsEmpty))
        {
            foreach (var (held, _, _) in line.Claims())
            {
                var id = Wire.IdOf(line.Id.ToString(), $"{held.Id}");
                var hop = new Transfer(line.Peer, line.Account, held.Amount);
                yield return new WriteOffCandidate(
                    new OpenLock(id, hop.From, hop.To, hop.Amount, held.ExpiresAt, Payment: null),
                    new LockRefused(line.Account, line.Peer, held.Id, hub.ObstacleOn(hop, ProblemCode.WrittenOff))
                );
            }
        }
    }

    /// <summary>A lock that waits for a peer, and the event that would give it up.</summary>
    private sealed record WriteOffCandidate(OpenLock Lock, Event WriteOff);
}
