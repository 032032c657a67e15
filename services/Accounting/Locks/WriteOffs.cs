using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Locks;

/// <summary>Time alone never decides a lock. Once it has expired and its peer stays silent, the operator may.</summary>
internal sealed class WriteOffs(Books books, HubProfile hub)
{
    public Decision List(ListLocks list) =>
        Decision.Reply(
            new LockList([
                .. Open(default)
                    .Select(open => open.Lock)
                    .Where(open => open.Id.CompareTo(list.After ?? Guid.Empty) > 0)
                    .OrderBy(open => open.Id)
                    .Take(list.Limit),
            ])
        );

    public Decision WriteOff(Guid id, DateTimeOffset now)
    {
        if (Open(now).FirstOrDefault(open => open.Lock.Id == id) is not ({ } found, { } writeOff))
            return Decision.Refuse(ProblemCode.NotFound, $"There is no open lock {id} in this asset.");
        if (
            writeOff is not LegsEnded
            && books.Border.Crossings[LineId.Of(found.From, found.To)].Agreed.Arbiter is not 0 and var chain
        )
        {
            return Decision.Refuse(
                ProblemCode.LockNotExpired,
                $"The registry on the chain {chain} decides this lock once its expiry is confirmed."
            ) with
            {
                Provisional = true,
            };
        }
        return found.Expiry + hub.Margin < now.ToUnixTimeSeconds()
            ? Decision.Record(writeOff).AndReply(found)
            : Decision.Refuse(
                ProblemCode.LockNotExpired,
                $"The peer may end this lock until {DateTimeOffset.FromUnixTimeSeconds(found.Expiry + hub.Margin):u}."
            ) with
            {
                Provisional = true,
            };
    }

    /// <summary>Each lock that waits for a peer, and the event that would give it up.</summary>
    private IEnumerable<(OpenLock Lock, Event WriteOff)> Open(DateTimeOffset now)
    {
        foreach (var leg in books.Holds.Legs.Values)
        {
            var (last, reason) = (leg.Transfers[^1], hub.ObstacleOn(leg.Transfers[^1], ProblemCode.WrittenOff));
            if (leg is { Out: { } outgoing, End: null })
            {
                var payment = books.Holds.Outbounds.ContainsKey(leg.Group) ? leg.Group : (Guid?)null;
                yield return (
                    new OpenLock(leg.Id, last.From, last.To, last.Amount, outgoing.Expiry, payment),
                    new LockWithdrawn(leg.Id, reason)
                );
            }
            else if (
                leg is { In: { } orphan, Arrival: null }
                && books.Holds.LegsOf(leg.Group) is var group
                && group.TrueForAll(other => other.Out is null)
            )
            {
                var ended = new LegsEnded(
                    leg.Group,
                    new LockEnd(null, reason),
                    [],
                    [.. group.SelectMany(other => other.Transfers)],
                    now
                );
                yield return (new OpenLock(leg.Id, last.From, last.To, last.Amount, orphan.Expiry, null), ended);
            }
        }

        // Our claims that the peer has not signed. Giving one up costs the account that granted that peer credit.
        foreach (var crossing in books.Border.Crossings.Values.Where(crossing => !crossing.Endings.IsEmpty))
        {
            foreach (
                var held in crossing.Agreed.Locks.Where(held =>
                    crossing.Endings.GetValueOrDefault(held.Id)?.Secret is not null
                )
            )
            {
                var reason = hub.ObstacleOn(
                    new Transfer(crossing.Peer, crossing.Account, held.Amount),
                    ProblemCode.WrittenOff
                );
                yield return (
                    new OpenLock(
                        Wire.IdOf(crossing.Id.ToString(), $"{held.Id}"),
                        crossing.Peer,
                        crossing.Account,
                        held.Amount,
                        held.Expiry,
                        null
                    ),
                    new LockRefused(crossing.Account, crossing.Peer, held.Id, reason)
                );
            }
        }
    }
}
