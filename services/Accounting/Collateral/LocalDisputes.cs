using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// A dispute over a line within the hub. The hub has both keys, so it can always sign a newer state, and it sees to it
/// that the chain pays by the books. While money is held on the line, it lets no state become final: a hold can end
/// otherwise than the secret registry would decide its lock.
/// </summary>
internal sealed class LocalDisputes(Books books, HubProfile hub)
{
    /// <summary>How many moves a line can have made in the time that a restore has lost.</summary>
    private const int MaxLostMoves = 1_000;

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

    /// <summary>
    /// After a restore, the chain may show a withdrawal that the books have lost. No peer can tell us of its successor,
    /// so the line goes on with the one that the old channel paid. Null for any other sight.
    /// </summary>
    public Decision? FollowLostWithdrawal(string channel, ChannelView view, DateTimeOffset now)
    {
        if (view is not { IsClosed: true, Outcome: { } outcome } || FindLocal(channel) is not { } backing)
            return null;
        if (backing.Funding is not { HasSuccessor: false, Channel: { } old } || outcome.Shares is not [var toAsker, ..])
            return null;
        if (SuccessorIn(outcome, backing, old) is not { } generation)
            return null;

        var taken = old.Terms.InAsset(toAsker.Amount);
        var asker = toAsker.Destination == Share.DestinationOf(backing.Header.First.Address) ? Side.First : Side.Second;
        if (taken > old.Total())
            return null;

        var request = new ChannelRequest(Guid.Empty, RequestKind.Withdraw, Expiry: 0, taken, Amount.Zero, Amount.Zero);
        var withdrawing = backing.Funding with
        {
            Underway = new Underway(request, asker, generation, RequestStage.Final),
        };
        var (successor, balance) = withdrawing.Successor(_changes.LineOf(backing).Balance);
        var resumed = backing with
        {
            Funding = new Funding(Moves: generation, successor),
            Standing = ChannelStanding.Live,
        };
        return _changes.Record(resumed, balance, now);
    }

    /// <summary>The generation of the channel that a withdrawal's final outcome pays the rest to.</summary>
    private static long? SuccessorIn(ChannelOutcome outcome, Backing backing, OpenChannel old)
    {
        // Any other outcome pays addresses alone, which begin with twelve zeros.
        if (outcome.Shares is not [_, var rest] || rest.Destination.StartsWith("0x000000", StringComparison.Ordinal))
            return null;

        var first = backing.Funding.Underway?.Generation ?? backing.Funding.Moves + 1;
        for (var generation = first; generation < first + MaxLostMoves; generation++)
        {
            if ((old with { Generation = generation }).IdIn(backing.Header) == rest.Destination)
                return generation;
        }
        return null;
    }

    private Backing? FindLocal(string channel) =>
        books.Backings.FindByChannel(channel) is { } backing && !books.PeerLines.Contains(backing.Id) ? backing : null;
}
