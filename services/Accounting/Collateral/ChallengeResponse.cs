using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// What the ledger does when a channel is challenged. It halts the line in the commit in which it learns of it, so that
/// no more money moves on it, and records the newest signed state with the halt. The Channels service follows that
/// record and takes the state to the chain (<c>ChannelLifecycle.ChallengedOrClosingAlone.cs</c>);
/// <see cref="ChannelPayouts"/> books the outcome.
/// </summary>
internal sealed class ChallengeResponse(Books books, Address self, HubProfile hub)
{
    private readonly BackingChanges _changes = new(books, hub);
    private readonly LostChannels _lost = new(books, self, hub);

    /// <summary>The peer may take a state of ours to the chain without ever sending us its signature.</summary>
    public Decision LearnSignature(string channel, ChannelView view)
    {
        if (
            books.Backings.FindByChannel(channel) is not { } backing
            || books.PeerLines.Find(backing.Id) is not { } line
        )
        {
            return Decision.None;
        }
        if (line.Proposed.Find(proposal => proposal.Number == view.Turn) is not { } mine)
            return Decision.None;

        var hash = line.StateAfter(mine).HashIn(line.Header);
        var theirs = view.State?.Signatures.FirstOrDefault(signature => line.IsSignedByPeer(hash, signature));
        return theirs is null
            ? Decision.None
            : Decision.Record(new StateAccepted(line.Account, line.Peer, mine.Number, theirs));
    }

    public Decision HaltIfChallenged(string channel, ChannelView view, ChainObserved observed, DateTimeOffset now)
    {
        if (view.IsUnchallenged || books.Backings.FindByChannel(channel) is not { } backing)
            return Decision.None;

        // Anyone can challenge the same id on another chain, where it holds nothing of ours.
        if (backing.Funding.Channel?.Terms.Chain != observed.Chain)
            return Decision.None;
        if (IsConcludedAsAgreed(backing, channel, view))
            return Decision.None;
        return _lost.FollowWithdrawal(backing, observed.Sight, now) ?? Halt(backing.Id, backing.Funding.Moves, now);
    }

    /// <param name="moves">How many the line had seen, so that a late request does not halt a later channel.</param>
    public Decision Halt(LineId line, long moves, DateTimeOffset now)
    {
        if (books.Backings.Find(line) is not { Standing: ChannelStanding.Live, Funding.Channel: not null } backing)
            return Decision.None;
        if (backing.Funding.Moves != moves)
            return Decision.None;

        // What looks like a close may be a withdrawal that the backup lacks. FrozenDefence answers challenges
        // meanwhile.
        if (backing.IsFrozen)
            return Decision.None;
        return _changes.Record(backing with { Standing = ChannelStanding.Halted }, now);
    }

    /// <summary>A channel that ends with the final state that both signed needs no defence.</summary>
    private static bool IsConcludedAsAgreed(Backing backing, string channel, ChannelView view)
    {
        var isConcluded = view.IsClosed && view.StateHash == ChannelView.Untouched.StateHash;
        var isTheOldChannel = channel == backing.Funding.IdsIn(backing.Header)[0];
        return backing.Funding.IsFinal && isConcluded && isTheOldChannel;
    }
}
