using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Collateral;

/// <summary>Signs states of a line within the hub, which holds the keys of both its accounts.</summary>
internal sealed class LocalStates(Books books, HubProfile hub)
{
    /// <param name="blank">The line's parties and keys, in case it has never had a channel.</param>
    public Decision GetStatement(GetStatement get, Backing blank)
    {
        if (LineRules.FindOrdinary(books.Lines, get.Account, get.Peer).IsRefused(out var line, out var problem))
            return problem;

        var backing = books.Backings.Find(line.Id) ?? blank;
        if (backing.IsProvisional)
        {
            return Decision.Refuse(
                ProblemCode.ChannelConflict,
                "The channel is being closed, and payments are still held on the line. Ask again when they have ended."
            );
        }

        // During a dispute no newer state is signed, since that would prolong it.
        var statement = backing.Proof ?? Sign(backing, line.SeenBy(backing.Seats[Side.First].Account), books.Version);
        return Decision.Reply(new StatementAnswer(statement));
    }

    /// <param name="line">As the first side sees it.</param>
    /// <param name="version">Of the ledger. It is the state's number, so no two states can share one.</param>
    public Statement Sign(Backing backing, Line line, long version)
    {
        var funding = backing.Funding;
        var state = new LineState(version, line.Me.ToTerms(), line.Peer.ToTerms(), line.Balance, Locks: [])
        {
            Funding = funding.Moves > 0 ? funding : null,
        };
        if (funding is not { HasSuccessor: true, Underway: { } withdrawal })
            return SignByBoth(backing, state);

        // A withdrawal has two channels, and a statement needs a state of each.
        var atOtherStage = withdrawal with { Stage = StageOfOtherChannel(funding, withdrawal), SeenBy = null };
        var other = state with { Funding = funding with { Underway = atOtherStage } };
        return SignByBoth(backing, state) with { Other = SignByBoth(backing, other) };
    }

    /// <summary>The last stage at which a state was signed under the channel that the present one is not.</summary>
    private static RequestStage StageOfOtherChannel(Funding funding, Underway withdrawal)
    {
        var isUnderSuccessor = funding.SignedUnder() == withdrawal.Generation;
        if (!isUnderSuccessor)
            return RequestStage.Prepared;
        return funding.IsFinal ? RequestStage.Final : RequestStage.Draining;
    }

    private Statement SignByBoth(Backing backing, LineState state)
    {
        var hash = state.HashIn(backing.Header);
        var signatures = backing.Seats.Select(seat => Signatures.Sign(hash, hub.Keys.SecretOf(seat.Key!)));
        return new Statement(backing.Header, state, [.. signatures]);
    }
}
