using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// A dispute over a line within the hub. The hub has both keys, so it can always sign a newer state, and it sees to it
/// that the chain pays by the books. While money is held on the line, it lets no state become final: a hold can end
/// otherwise than the secret registry would decide its lock.
/// </summary>
internal sealed class LocalDisputes(Books books, HubProfile hub)
{
    private readonly BackingChanges _changes = new(books, hub);

    /// <summary>Signs a halted line anew once its last hold has ended.</summary>
    public Decision SignDrainedLine(DateTimeOffset now)
    {
        var drained = books.Backings.All.FirstOrDefault(backing =>
            backing.IsProvisional && _changes.LineOf(backing).HoldsNothing
        );
        return drained is null ? Decision.None : _changes.Record(drained, now);
    }

    /// <summary>Signs a state above the one on the chain, if that one must not become final.</summary>
    public Decision Supersede(string channel, ChannelView view, ChainObserved observed, DateTimeOffset now)
    {
        if (FindLocal(channel) is not { Proof: { } proof, Funding.Channel: { } open } backing)
            return Decision.None;
        if (open.Terms.Chain != observed.Chain || view.IsFinalAt(observed.Sight.Time) || view.Turn < proof.State.Number)
            return Decision.None;

        // The other half of the period is what the hub may be away for.
        var isHalfOver = view.FinalAt < observed.Sight.BlockTime + (open.Terms.ChallengePeriod / 2);
        var isFromBeforeARestore = view.Turn > proof.State.Number;
        var mustNotStand = isFromBeforeARestore || (backing.IsProvisional && isHalfOver);
        return mustNotStand ? _changes.RecordAbove(view.Turn, backing, now) : Decision.None;
    }

    private Backing? FindLocal(string channel) =>
        books.Backings.FindByChannel(channel) is { } backing && !books.PeerLines.Contains(backing.Id) ? backing : null;
}
