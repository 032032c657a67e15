using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Collateral;

/// <summary>Books a channel that has paid out. What a side was due and the chain did not pay remains as debt.</summary>
internal sealed class ChannelPayouts(Books books, HubProfile hub)
{
    private readonly BackingChanges _changes = new(books, hub);

    /// <summary>The Channels service asks again until this has booked it.</summary>
    public Decision Book(BookProceeds book, DateTimeOffset now)
    {
        // A late repeat must not close a later channel of the same line.
        if (
            books.Backings.Find(book.Line) is not { BookedChannel: { } channel } backing
            || backing.Funding.Moves != book.After
        )
        {
            return Decision.None;
        }

        // The debt would be worked out from the balance in a backup.
        if (backing.IsFrozen)
            return Decision.None;

        // The proceeds say what the state gives out, and the channel had less to pay it with.
        if (backing.LacksFunds)
            return Decision.None;

        var peerLine = books.PeerLines.Find(book.Line);
        if (peerLine is not null && WithdrawUnagreedLocks(peerLine) is { } withdrawal)
            return withdrawal;

        // The debt that is left can be worked out only from a balance that will not change any more.
        var line = _changes.LineOf(backing);
        if (!line.HoldsNothing || (peerLine is not null && !IsAtRest(peerLine)))
            return Decision.None;

        var left = BalanceLeft(backing.OwnSide(), line.Balance, channel, book.Proceeds);
        var closed = peerLine is null ? Reset(backing, left) : backing with { Standing = ChannelStanding.Closed };
        return _changes.Record(closed, left, now);
    }

    /// <summary>A lock that only we have signed is not in the state that the chain paid by.</summary>
    private static Decision? WithdrawUnagreedLocks(PeerLine line)
    {
        var unagreed = line.OutgoingLegs.Where(leg => !line.HasAgreedLock(leg)).ToList();
        if (unagreed.Count == 0)
            return null;
        return Decision.Record([
            .. unagreed.Select(leg => new LockWithdrawn(leg, new Obstacle(ProblemCode.PeerUnreachable))),
        ]);
    }

    /// <param name="balance">What the second side owes the first, and likewise the result.</param>
    private static Balance BalanceLeft(Side own, Balance balance, OpenChannel channel, Proceeds proceeds)
    {
        var owedToUs = own.Orient(balance);
        var due = owedToUs + channel.Of(own);
        return own.Orient(due - Received(own, owedToUs, channel, proceeds));
    }

    /// <summary>What counts as paid to us out of the collateral in the books.</summary>
    private static Amount Received(Side own, Balance owedToUs, OpenChannel channel, Proceeds proceeds)
    {
        var paidOut = proceeds.Paid[Side.First] + proceeds.Paid[Side.Second];

        // It paid more than these books hold, so they are from a backup.
        if (paidOut > channel.Total())
            return channel.AllocationOf(own, owedToUs);

        // It went by a state from before a deposit counted, and gave that deposit back.
        if (paidOut < channel.Total())
            return proceeds.Paid[own] + proceeds.Returned[own];
        return proceeds.Paid[own];
    }

    /// <summary>Within the hub no peer has to sign, so the line goes on with credit at once.</summary>
    private static Backing Reset(Backing backing, Balance left)
    {
        var reset = new Move(MoveKind.Reset, backing.Funding.Moves, Balance: left);
        var moved = backing.Funding.After(Side.First, reset, left, isDrained: true)
            ?? throw new InvalidOperationException("A reset fits every channel.");
        return backing with { Funding = moved.Funding, Standing = ChannelStanding.Live };
    }

    private bool IsAtRest(PeerLine line) =>
        line.Agreed.Locks.TrueForAll(held => line.ResolvedOnChain.ContainsKey(held.Id)) && Drift.Of(books, line).IsZero;
}
