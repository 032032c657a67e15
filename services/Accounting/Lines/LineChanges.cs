using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Wallets;

namespace Tallyway.Accounting.Lines;

/// <summary>What one account may do to a line on its own. None of it changes a balance.</summary>
internal static class LineChanges
{
    public static Decision Set(Books books, SetLine set, DateTimeOffset now)
    {
        var present = books.Find(set.Account, set.Peer);
        if ((CheckFree(set.Account, set.Peer) ?? CheckMust(set, present)) is { } unmet)
            return unmet;
        if (present is null && CheckOpening(books, set.Account, set.Peer) is { } problem)
            return problem;

        // One account must not be able to use up the asset's whole allowance.
        if (present is null && books.PeersOf(set.Account).Count >= Limits.LinesPerAccount)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"An account with {Limits.LinesPerAccount} lines in an asset can open no more."
            );
        }

        var line = present ?? Line.Empty(set.Account, set.Peer);
        if (set.Granted is { IsZero: false } && !line.Peer.AcceptsCredit)
        {
            return Decision.Refuse(
                ProblemCode.CreditRefused,
                $"'{set.Peer}' refuses credit from '{set.Account}' on this line."
            );
        }

        // Credit may fall below the debt. The debt stays, and can then only shrink.
        var fee = new Fee(set.FlatFee ?? line.Me.Fee.Flat, set.FeePerMillion ?? line.Me.Fee.PerMillion);
        var terms = new Terms(
            set.Granted ?? line.Me.Granted,
            set.Forwards ?? line.Me.Forwards,
            set.AcceptsCredit ?? line.Me.AcceptsCredit,
            set.Withheld ?? line.Me.Withheld
        );
        var approves = set.Approves ?? line.Me.Approves;
        if (approves && set.Forwards is true)
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                "A line on which each payment needs approval cannot forward other people's."
            );
        }
        var me = line.Me.With(terms with { Fee = fee, Forwards = terms.Forwards && !approves }) with
        {
            Approves = approves,
        };
        var peer = me.AcceptsCredit && !set.DropsCredit ? line.Peer : line.Peer with { Granted = Amount.Zero };
        var opens = present is null || set.Must == LineMust.BeAbsentOrSpent;
        var changed = line with { Me = me, Peer = peer, IsNew = (opens || line.IsNew) && me.Granted.IsZero };
        var edit =
            opens ? LineEdit.Opened
            : me.Granted != line.Me.Granted ? LineEdit.Granted
            : peer != line.Peer ? LineEdit.DroppedCredit
            : LineEdit.Settings;
        return Decision
            .Record(
                present is null && Names.IsRemote(set.Peer)
                    ? [new PeerLineOpened(set.Account, set.Peer, set.Opening!)]
                    : []
            )
            .And(Decision.Record(changed == present ? [] : [new LineChanged(changed, edit, set.CallerKey, now)]))
            .AndReply(new LineAnswer(changed));
    }

    public static Decision Close(Books books, CloseLine close, DateTimeOffset now)
    {
        if (CheckFree(close.Account, close.Peer) is { } problem)
            return problem;
        if (books.Find(close.Account, close.Peer) is not { } line)
            return LineQueries.NotFound(close.Account, close.Peer);
        if (books.Backings.Find(line.Id)?.Funding is { Channel: not null } or { Underway: not null })
        {
            return Decision.Refuse(
                ProblemCode.ChannelConflict,
                "The line has a channel, or is asked to have one. Close or reject that first."
            ) with
            {
                Provisional = true,
            };
        }
        if (!line.Balance.IsZero)
        {
            var (debtor, creditor) = line.Balance.Sign > 0 ? (close.Peer, close.Account) : (close.Account, close.Peer);
            return Decision.Refuse(
                ProblemCode.LineNotSettled,
                $"'{debtor}' still owes '{creditor}' {line.Balance.Abs()} base units. Withdraw the credit now, and close the line once that is paid."
            );
        }
        if (!line.IsSettled)
        {
            return Decision.Refuse(
                ProblemCode.LineNotSettled,
                "Payments are in flight on this line. Withdraw the credit now, and close the line once they have ended."
            );
        }

        // Its signed states stay valid, so a line to another hub is never forgotten. It just ends up with no credit either way.
        if (Names.IsRemote(close.Peer))
        {
            return Set(
                books,
                new SetLine(close.Key, close.CallerKey, close.Account, close.Peer, Amount.Zero, null, null)
                {
                    DropsCredit = true,
                },
                now
            );
        }
        return Decision
            .Record(new LineClosed(close.Account, close.Peer, close.CallerKey, now))
            .AndReply(new LineAnswer(Line.Empty(close.Account, close.Peer)));
    }

    public static Decision Say(Books books, SendMessage send, DateTimeOffset now)
    {
        if (books.Find(send.Account, send.Peer) is not { } line)
            return LineQueries.NotFound(send.Account, send.Peer);
        if (books.Border.Crossings.GetValueOrDefault(line.Id)?.Unsaid.Count >= Changes.MaxMessages)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"{Changes.MaxMessages} messages are waiting for the other hub already."
            ) with
            {
                Provisional = true,
            };
        }
        var sent = new MessageSent(send.Account, send.Peer, send.Text, now);
        return Decision.Record(sent).AndReply(sent);
    }

    /// <param name="alongWith">How many other lines the same command opens.</param>
    public static Problem? CheckOpening(Books books, string account, string peer, int alongWith = 0)
    {
        if (CheckFree(account, peer) is { } problem)
            return problem;
        if (account == peer)
            return new Problem(ProblemCode.InvalidRequest, $"'{account}' cannot have a line to itself.");
        if (books.IsDisabled(account) || books.IsDisabled(peer))
        {
            return new Problem(
                ProblemCode.AccountDisabled,
                $"The account '{(books.IsDisabled(account) ? account : peer)}' is disabled."
            );
        }
        if (Names.IsRemote(peer) && books.Border.Crossings.Count >= Limits.LinesToOtherHubs)
        {
            return new Problem(
                ProblemCode.LimitReached,
                $"An asset has at most {Limits.LinesToOtherHubs} lines to other hubs."
            );
        }
        return CheckRoom(books, alongWith);
    }

    public static Problem? CheckRoom(Books books, int alongWith) =>
        books.LineCount + alongWith >= Limits.LinesPerAsset
            ? new Problem(ProblemCode.LimitReached, $"An asset has at most {Limits.LinesPerAsset} lines.")
            : null;

    public static Problem? CheckFree(string account, string peer) =>
        WalletLines.IsFixed(account) || WalletLines.IsFixed(peer)
            ? new Problem(
                ProblemCode.InvalidRequest,
                "A wallet's only line is to the house. Its terms are fixed, and the wallet signs its own states."
            )
            : null;

    private static Problem? CheckMust(SetLine set, Line? line) =>
        (set.Must, line) switch
        {
            (LineMust.BeAbsentOrSpent, { IsSpent: false }) => new Problem(
                ProblemCode.LineExists,
                $"The line between {line.Id} is open already."
            ),
            (LineMust.BeInUse, null) => LineQueries.NotFound(set.Account, set.Peer),
            (LineMust.BeInUse, _) when line.IsSpent || (set.Granted is { IsZero: true } && line.Me.Granted.IsZero) =>
                new Problem(
                    ProblemCode.InvalidRequest,
                    $"The line between {line.Id} is spent, or has no credit to withdraw."
                ),
            _ => null,
        };
}
