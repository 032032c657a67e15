using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// What the books have of a line and its agreed state lacks. New locks are left to <see cref="LockSelection"/>.
/// </summary>
internal sealed class UnsignedChanges(Books books, HubProfile hub)
{
    public Changes Of(PeerLine line)
    {
        var booked = books.Lines.Get(line.Account, line.Peer);
        if (books.Backings.StandingOf(line.Id) == ChannelStanding.Closed)
        {
            var reset = new Move(MoveKind.Reset, MovesSoFar(line), Balance: line.OwnSide.Orient(booked.Balance));
            return Changes.None with { Move = reset };
        }

        var changes = TakesOnlyMoves(line) ? Changes.None : Difference(line, booked);
        return WithWantedMove(line, changes);
    }

    public bool AreWorthAState(PeerLine line, Changes changes)
    {
        if (changes.Move is not null)
            return true;
        if (TakesOnlyMoves(line))
            return false;

        // Even an empty state opens a line, or overrides a proposal of ours that the peer could still enforce.
        var isUnopened = line.Agreed.Number == 0;
        var hasStrayProposal = line.HighestUsed > line.Agreed.Number;
        return isUnopened || hasStrayProposal || !changes.IsAtMostAMove;
    }

    private static long MovesSoFar(PeerLine line) => line.Agreed.Funding?.Moves ?? 0;

    /// <summary>The channel is ending, and would not pay for anything else that we signed now.</summary>
    private bool TakesOnlyMoves(PeerLine line) =>
        books.Backings.StandingOf(line.Id) != ChannelStanding.Live || line.Agreed.Funding is { IsFinal: true };

    private Changes Difference(PeerLine line, Line booked)
    {
        var settlements = new List<Settlement>();
        var handBacks = new List<HandBack>();
        foreach (var (id, end) in line.Endings.OrderBy(ending => ending.Key))
        {
            if (end.Reason is { } reason)
                handBacks.Add(new HandBack(id, reason));
            else if (end.IsSettled && !books.Sync[line.Id].IsSetAside(line, id))
                settlements.Add(new Settlement(id, end.Secret, end.Paid));
        }

        var dropsCredit = booked.Peer.Granted < line.Agreed.TermsOf(line.PeerSide).Granted;
        return new Changes(settlements, handBacks, Offer: [], line.UnsentMessages, NewTerms(line, booked), dropsCredit);
    }

    /// <summary>Null if ours are as they were signed.</summary>
    private Terms? NewTerms(PeerLine line, Line booked)
    {
        // Open locks stay with the chain that they were made under.
        var signed = line.Agreed.TermsOf(line.OwnSide);
        var chain = line.Agreed.Locks.IsEmpty ? hub.Chains.ElementAtOrDefault(0) : signed.Chain;
        var terms = booked.Me.ToTerms() with { Chain = chain };
        return terms == signed ? null : terms;
    }

    /// <summary>Adds the move that the Channels service wants, if the peer could sign it.</summary>
    private Changes WithWantedMove(PeerLine line, Changes changes)
    {
        if (books.Sync[line.Id].WantedMove is not { } move || move.After != MovesSoFar(line))
            return changes;

        var isLive = books.Backings.StandingOf(line.Id) == ChannelStanding.Live;
        var closesByAgreement =
            line.Agreed.Locks.IsEmpty && BackingBook.IsAllowedWhileHalted(move, line.Agreed.Funding);
        if (!isLive && !closesByAgreement)
            return changes;

        var withMove = changes with { Move = move };
        if (withMove.Check(line.Agreed, line.OwnSide) is not null)
            return changes;
        return line.ChangesChainUnderLocks(line.Agreed.After(line.OwnSide, number: 0, withMove)) ? changes : withMove;
    }
}
