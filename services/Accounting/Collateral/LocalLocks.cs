using System.Collections.Immutable;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// The locks that stand for what is held on a line within the hub. Without them, a state would give the payer money
/// that the payee has been promised.
/// </summary>
internal sealed class LocalLocks(Books books, HubProfile hub)
{
    /// <summary>The largest first, since only so many of each side get an escrow.</summary>
    /// <param name="line">As the first side sees it.</param>
    public ImmutableList<HashLock> Of(Line line)
    {
        var locks = HoldsOn(line).Select(hold => LockFor(hold.Leg, hold.Hop, line));
        var largest = locks.OrderByDescending(held => held.Amount).ThenBy(held => held.Id);
        return [.. largest.GroupBy(held => held.From).SelectMany(side => side.Take(ChannelTerms.MaxLocksPerSide))];
    }

    /// <summary>For the holds whose secret is known, while the rest of their payment has not ended.</summary>
    public IEnumerable<Settlement> ClaimsOn(Line line)
    {
        foreach (var (leg, _) in HoldsOn(line))
        {
            if (leg.End is { IsSettled: true } end)
                yield return new Settlement(leg.Id, end.Secret, end.Paid);
        }
    }

    private IEnumerable<(Leg Leg, Transfer Hop)> HoldsOn(Line line)
    {
        if (line.HoldsNothing)
            yield break;

        // A wallet's order has no hash. It holds only the house's money, and only until it is committed.
        foreach (var leg in books.Holds.Legs.Where(leg => leg.Hash != "" && leg.End?.Reason is null))
        {
            foreach (var hop in leg.Transfers.Where(hop => hop.Line == line.Id))
                yield return (leg, hop);
        }
    }

    private HashLock LockFor(Leg leg, Transfer hop, Line line)
    {
        var payer = hop.From == line.Me.Account ? Side.First : Side.Second;
        return new HashLock(leg.Id, payer, hop.Amount, leg.Hash, ExpiryOf(leg).Seconds, leg.Signer);
    }

    /// <summary>No sooner than the locks further along the path, so that their secret opens this one too.</summary>
    private UnixTime ExpiryOf(Leg leg)
    {
        if (leg.In is { } incoming)
            return incoming.Expiry;
        if (books.VirtualChannels.FindByGroup(leg.Group) is { } channel)
            return channel.Deadline;

        // A swap whose maker is on this hub has no lock to go by.
        var lastOutgoing = books.Holds.LegsOf(leg.Group).Max(part => part.Out?.ExpiresAt);
        return (lastOutgoing + hub.Margin) ?? (UnixTime.Of(leg.Since) + LockDeadlines.MaxLockTime);
    }
}
