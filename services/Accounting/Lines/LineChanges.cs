using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>What one account may do to a line on its own. None of it changes a balance.</summary>
internal sealed class LineChanges(Books books)
{
    public Decision Set(SetLine set, DateTimeOffset now)
    {
        var present = books.Lines.Find(set.Account, set.Peer);
        var line = present ?? books.Lines.Closed.Find(set.Account, set.Peer) ?? Line.Empty(set.Account, set.Peer);
        var problem = LineRules.CheckNotFixed(set.Account, set.Peer)
            ?? CheckPrecondition(set, present)
            ?? CheckOpening(set, present)
            ?? LineRules.CheckCreditIsAccepted(line, set.Granted)
            ?? CheckApprovalExcludesForwarding(set, line);
        if (problem is not null)
            return problem;

        var opens = present is null || set.Must == LineMust.BeAbsentOrSpent;
        var changed = Changed(line, set, opens);

        var events = new List<Event>();
        if (present is null && Names.IsRemote(set.Peer))
        {
            var setup = set.Opening ?? throw new InvalidOperationException("A line to another hub needs its header.");
            events.Add(new PeerLineOpened(set.Account, set.Peer, setup));
        }
        if (changed != present)
            events.Add(new LineChanged(changed, opens ? LineEdit.Opened : EditOf(line, changed), set.CallerKey, now));
        return Decision.Record(events).AndReply(new LineAnswer(changed));
    }

    public Decision Close(CloseLine close, DateTimeOffset now)
    {
        if (LineRules.FindOrdinary(books.Lines, close.Account, close.Peer).IsRefused(out var line, out var problem))
            return problem;
        if (CheckHasNoChannel(line) is { } hasChannel)
            return Decision.RefuseForNow(hasChannel);
        if (CheckSettled(line) is { } unsettled)
            return unsettled;

        // Its signed states stay valid, so a line to another hub is never forgotten. It ends up with no credit.
        if (Names.IsRemote(close.Peer))
        {
            var noCredit = new SetLine(
                close.Key,
                close.CallerKey,
                close.Account,
                close.Peer,
                Granted: Amount.Zero,
                Forwards: null,
                AcceptsCredit: null
            );
            return Set(noCredit with { DropsCredit = true }, now);
        }

        var closed = new LineClosed(close.Account, close.Peer, close.CallerKey, now);
        return Decision.Record(closed).AndReply(new LineAnswer(Line.Empty(close.Account, close.Peer)));
    }

    public Decision SendMessage(SendMessage send, DateTimeOffset now)
    {
        if (books.Lines.Find(send.Account, send.Peer) is not { } line)
            return LineRules.NotFound(send.Account, send.Peer);
        if (books.PeerLines.Find(line.Id)?.UnsentMessages.Count >= Changes.MaxMessages)
        {
            return Decision.RefuseForNow(
                ProblemCode.LimitReached,
                $"{Changes.MaxMessages} messages are waiting for the other hub already."
            );
        }

        var sent = new MessageSent(send.Account, send.Peer, send.Text, now);
        return Decision.Record(sent).AndReply(sent);
    }

    /// <summary>Credit may fall below the debt. The debt stays, and can then only shrink.</summary>
    private static Line Changed(Line line, SetLine set, bool opens)
    {
        var approves = set.Approves ?? line.Me.Approves;
        var me = line.Me with
        {
            Granted = set.Granted ?? line.Me.Granted,
            Forwards = !approves && (set.Forwards ?? line.Me.Forwards),
            AcceptsCredit = set.AcceptsCredit ?? line.Me.AcceptsCredit,
            Withheld = set.Withheld ?? line.Me.Withheld,
            Fee = new Fee(set.FlatFee ?? line.Me.Fee.Flat, set.FeePerMillion ?? line.Me.Fee.PerMillion),
            Approves = approves,
            ForwardsUnenforced = set.ForwardsUnenforced ?? line.Me.ForwardsUnenforced,
            MaxInFlight = set.MaxInFlight ?? line.Me.MaxInFlight,
        };

        var keepsCredit = me.AcceptsCredit && !set.DropsCredit;
        var peer = keepsCredit ? line.Peer : line.Peer with { Granted = Amount.Zero };
        var isNew = (opens || line.IsNew) && me.Granted.IsZero;
        return line with { Me = me, Peer = peer, IsNew = isNew };
    }

    private static LineEdit EditOf(Line before, Line after)
    {
        if (after.Me.Granted != before.Me.Granted)
            return LineEdit.Granted;
        return after.Peer == before.Peer ? LineEdit.Settings : LineEdit.DroppedCredit;
    }

    private static Problem? CheckPrecondition(SetLine set, Line? line)
    {
        if (set.Must == LineMust.BeAbsentOrSpent && line is { IsSpent: false })
            return new Problem(ProblemCode.LineExists, $"The line between {line.Id} is open already.");
        if (set.Must != LineMust.BeInUse)
            return null;
        if (line is null)
            return LineRules.NotFound(set.Account, set.Peer);

        var withdrawsNothing = set.Granted is { IsZero: true } && line.Me.Granted.IsZero;
        return line.IsSpent || withdrawsNothing
            ? new Problem(
                ProblemCode.InvalidRequest,
                $"The line between {line.Id} is spent, or has no credit to withdraw."
            )
            : null;
    }

    /// <summary>Only a payee is asked, so a forwarded payment would cross the line without approval.</summary>
    private static Problem? CheckApprovalExcludesForwarding(SetLine set, Line line)
    {
        var approves = set.Approves ?? line.Me.Approves;
        return approves && set.Forwards is true
            ? new Problem(
                ProblemCode.InvalidRequest,
                "A line on which each payment needs approval cannot forward other people's."
            )
            : null;
    }

    /// <summary>Closing a line must not erase a debt, or a payment that is on its way.</summary>
    private static Problem? CheckSettled(Line line)
    {
        if (!line.Balance.IsZero)
        {
            var debt = line.TransferFor(line.Balance);
            return new Problem(
                ProblemCode.LineNotSettled,
                $"'{debt.From}' still owes '{debt.To}' {line.Balance.Abs()} base units. "
                    + "Withdraw the credit now, and close the line once that is paid."
            );
        }
        if (!line.HoldsNothing)
        {
            return new Problem(
                ProblemCode.LineNotSettled,
                "Payments are in flight on this line. "
                    + "Withdraw the credit now, and close the line once they have ended."
            );
        }
        return null;
    }

    /// <summary>Without its line, nothing would book what a channel pays out.</summary>
    private Problem? CheckHasNoChannel(Line line) =>
        books.Backings.Find(line.Id)?.Funding is { Channel: not null } or { Underway: not null }
            ? new Problem(
                ProblemCode.ChannelConflict,
                "The line has a channel, or is asked to have one. Close or reject that first."
            )
            : null;

    private Problem? CheckOpening(SetLine set, Line? present)
    {
        if (present is not null)
            return null;
        if (LineRules.CheckOpening(books, set.Account, set.Peer) is { } problem)
            return problem;

        // One account must not be able to use up the asset's whole allowance.
        var count = books.Lines.PeersOf(set.Account).Count + books.Lines.Closed.CountOf(set.Account);
        return count >= Limits.LinesPerAccount
            ? new Problem(
                ProblemCode.LimitReached,
                $"An account with {Limits.LinesPerAccount} lines in an asset can open no more."
            )
            : null;
    }
}
