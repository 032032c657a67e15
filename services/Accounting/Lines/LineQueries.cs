namespace Tallyway.Accounting.Lines;

internal sealed class LineQueries(LineBook lines, Func<LineId, Signing?> signingOf)
{
    public Decision Get(string account, string peer) =>
        lines.Find(account, peer) is { } line ? Decision.Reply(AnswerOf(line)) : LineRules.NotFound(account, peer);

    public Decision List(ListLines list)
    {
        var page = lines
            .PeersOf(list.Account)
            .Where(peer => string.CompareOrdinal(peer, list.After) > 0)
            .Order(StringComparer.Ordinal)
            .Take(list.Limit)
            .Select(peer => AnswerOf(lines.Get(list.Account, peer)));
        return Decision.Reply(new LineList([.. page]));
    }

    public Decision Total(string account)
    {
        var own = lines.PeersOf(account).Select(peer => lines.Get(account, peer)).ToList();
        var totals = new Totals(
            own.Count,
            Granted: own.SumOf(line => line.Me.Granted),
            Received: own.SumOf(line => line.Peer.Granted),
            Receivable: own.Where(line => line.Balance.Sign > 0).SumOf(line => line.Balance),
            Payable: own.Where(line => line.Balance.Sign < 0).SumOf(line => -line.Balance),
            CanSend: own.Where(line => !line.IsPaused && line.SendRoom.Sign > 0).SumOf(line => line.SendRoom)
        );
        return Decision.Reply(totals);
    }

    private LineAnswer AnswerOf(Line line) => new(line, signingOf(line.Id));
}
