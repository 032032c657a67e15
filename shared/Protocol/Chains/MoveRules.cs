using Moved = (Tallyway.Protocol.Funding Funding, Tallyway.Primitives.Balance Balance);

namespace Tallyway.Protocol;

/// <summary>
/// Which move a side may make when, and what it does to the line's funding. The moves are in the order of a channel's
/// life. Each gives null if it does not fit.
/// </summary>
/// <param name="balance">What the second side owes the first.</param>
/// <param name="isDrained">The state before has no lock.</param>
internal sealed class MoveRules(Funding before, Side mover, Balance balance, bool isDrained)
{
    private readonly Funding _next = before with { Moves = before.Moves + 1 };

    public Moved? Apply(Move move)
    {
        // A late or repeated move must not fit a later request.
        if (move.After != before.Moves)
            return null;
        if (move.Kind == MoveKind.Reset)
            return Reset(move.Balance);
        if (before.Underway is not { } underway)
            return move.Kind == MoveKind.Ask ? Ask(move.Request) : null;

        return (move.Kind, underway.Stage) switch
        {
            (MoveKind.Accept, RequestStage.Asked) => Accept(underway),
            (MoveKind.Reject, RequestStage.Asked or RequestStage.Draining) => (Ended(RequestEnd.Rejected), balance),
            (MoveKind.Confirm, RequestStage.Depositing) => Confirm(underway),
            (MoveKind.Drop, RequestStage.Depositing) => Drop(underway),
            (MoveKind.Prepare, RequestStage.Draining) => Prepare(underway),
            (MoveKind.Seal, RequestStage.Prepared) => Seal(underway),
            (MoveKind.Confirm, RequestStage.Final) when before.HasSuccessor => Confirm(underway),
            _ => null,
        };
    }

    private Moved? Ask(ChannelRequest? request)
    {
        if (request is null || !request.Fits(before.Channel))
            return null;
        var underway = new Underway(request, mover, Generation: _next.Moves, RequestStage.Asked);
        return (_next with { Underway = underway }, balance);
    }

    private Moved? Accept(Underway underway)
    {
        // Nobody's collateral is pledged without their own move.
        if (mover == underway.By)
            return null;

        // Locks from before the channel were made under another chain, or under none.
        if (before.Channel is null && !isDrained)
            return null;

        var request = underway.Request;
        var stage = request.BringsMoneyIn() ? RequestStage.Depositing : RequestStage.Draining;
        var channel = before.Channel ?? new OpenChannel(request.Terms!, underway.Generation, Amount.Zero, Amount.Zero);
        return (At(stage, underway) with { Channel = channel }, balance);
    }

    /// <summary>Money counts only once each side has seen it at its own depth.</summary>
    private Moved? Confirm(Underway underway)
    {
        if (underway.SeenBy is not { } earlier)
            return (_next with { Underway = underway with { SeenBy = mover.Number } }, balance);
        if (earlier == mover)
            return null;

        if (before.HasSuccessor)
        {
            var (successor, left) = before.Successor(balance);
            return (Ended(RequestEnd.Done) with { Channel = successor }, left);
        }

        var deposited = underway.Deposited + 1;
        if (deposited < underway.Deposits().Count)
            return (_next with { Underway = underway with { Deposited = deposited, SeenBy = null } }, balance);

        var afterTransfer = balance - new Side(underway.By).Orient(underway.Request.Transfer);
        return (Ended(RequestEnd.Done) with { Channel = Credited(underway, deposited) }, afterTransfer);
    }

    /// <summary>A deposit that was made stays its maker's, and the first transfer is off.</summary>
    private Moved? Drop(Underway underway)
    {
        // Only the depositor knows that its transaction can no longer be mined.
        if (mover != underway.Deposits()[underway.Deposited].Side)
            return null;

        var neverHeldAnything = underway is { Request.Kind: RequestKind.Open, Deposited: 0 };
        var channel = neverHeldAnything ? null : Credited(underway, underway.Deposited);
        return (Ended(RequestEnd.Failed) with { Channel = channel }, balance);
    }

    private Moved? Prepare(Underway underway)
    {
        // The state before stays the old channel's newest, and a lock in it could be enforced a second time.
        if (mover != underway.By || !isDrained)
            return null;

        // Payments since the request may have left the asker less than it wants to take.
        var wanted = underway.Request.Own;
        if (!wanted.IsZero && wanted > before.Withdrawable(mover, balance))
            return (Ended(RequestEnd.Failed), balance);
        return (At(RequestStage.Prepared, underway), balance);
    }

    private Moved? Seal(Underway underway) => mover == underway.By ? (At(RequestStage.Final, underway), balance) : null;

    /// <summary>
    /// It fits at any stage, since a dispute can end a channel at any. The hub checks the balance itself.
    /// </summary>
    private Moved? Reset(Balance? stated)
    {
        if (before.Channel is null || stated is not { } left || left.Abs() > Amount.Max)
            return null;
        var how = before.Underway?.Request.Kind == RequestKind.Close ? RequestEnd.Done : RequestEnd.Failed;
        return (Ended(how) with { Channel = null }, left);
    }

    private Funding At(RequestStage stage, Underway underway) =>
        _next with
        {
            Underway = underway with { Stage = stage },
        };

    private Funding Ended(RequestEnd how) =>
        before.Underway is { Request: var request }
            ? _next with
            {
                Underway = null,
                Last = new EndedRequest(request.Id, request.Kind, how),
            }
            : _next;

    /// <summary>The channel with so many of the request's deposits as collateral.</summary>
    private OpenChannel Credited(Underway underway, int deposits)
    {
        var channel = before.RequireChannel();
        foreach (var (side, amount) in underway.Deposits().Take(deposits))
            channel = channel.With(side, channel.Of(side) + amount);
        return channel;
    }
}
