using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Crossings;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

internal sealed class LineQueries(Books books, Speaking speaking, ChannelBookings channels)
{
    public static Problem NotFound(string account, string peer) =>
        new(ProblemCode.LineNotFound, $"'{account}' has no line to '{peer}' in this asset.");

    public Decision Get(string account, string peer) =>
        books.Find(account, peer) is { } line ? Decision.Reply(AnswerOf(line)) : NotFound(account, peer);

    public Decision List(ListLines list)
    {
        var peers = books
            .PeersOf(list.Account)
            .Where(peer => string.CompareOrdinal(peer, list.After) > 0)
            .Order(StringComparer.Ordinal);
        return Decision.Reply(
            new LineList([.. peers.Take(list.Limit).Select(peer => AnswerOf(books.Find(list.Account, peer)!))])
        );
    }

    public Decision Total(string account)
    {
        var lines = books.PeersOf(account).Select(peer => books.Find(account, peer)!).ToList();
        return Decision.Reply(
            new Totals(
                lines.Count,
                Granted: Balance.Sum(lines.Select(line => (Balance)line.Me.Granted)),
                Received: Balance.Sum(lines.Select(line => (Balance)line.Peer.Granted)),
                Receivable: Balance.Sum(lines.Select(line => line.Balance).Where(balance => balance.Sign > 0)),
                Payable: -Balance.Sum(lines.Select(line => line.Balance).Where(balance => balance.Sign < 0)),
                CanSend: Balance.Sum(
                    lines.Where(line => !line.IsPaused).Select(line => line.SendRoom).Where(room => room.Sign > 0)
                )
            )
        );
    }

    /// <summary>A line within the hub is signed on request, but not during a dispute, which a newer state would prolong.</summary>
    public Decision Statement(GetStatement get)
    {
        if (LineChanges.CheckFree(get.Account, get.Peer) is { } problem)
            return problem;
        if (books.Find(get.Account, get.Peer) is not { } line)
            return NotFound(get.Account, get.Peer);
        if (get.Local is null)
        {
            return books.Border.Crossings[line.Id].ToStatement() is { } signed
                ? Decision.Reply(new StatementAnswer(signed))
                : Decision.Refuse(
                    ProblemCode.PeerUnreachable,
                    "The other hub has not signed a state of this line yet."
                );
        }

        var backing = books.Backings.Find(line.Id) ?? get.Local;
        return backing.IsProvisional
            ? Decision.Refuse(
                ProblemCode.ChannelConflict,
                "The channel is being closed, and payments are still held on the line. Ask again when they have ended."
            )
            : Decision.Reply(
                new StatementAnswer(
                    backing.Proof ?? channels.Sign(backing, line.SeenBy(backing.Seats[0].Account), books.Version)
                )
            );
    }

    private LineAnswer AnswerOf(Line line) =>
        new(line, books.Border.Crossings.TryGetValue(line.Id, out var crossing) ? speaking.SigningOf(crossing) : null);
}
