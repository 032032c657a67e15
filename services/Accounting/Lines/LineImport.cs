using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>Opens lines with balances that were run up elsewhere: all of them, or none.</summary>
internal static class LineImport
{
    private const int LinesPerEvent = 100;

    public static Decision Import(Books books, IReadOnlyList<Line> lines, DateTimeOffset now)
    {
        var seen = new HashSet<LineId>();
        var opening = new List<Line>();
        foreach (var (row, line) in lines.Index())
        {
            if (!seen.Add(line.Id))
            {
                return StopAt(
                    row,
                    new Problem(ProblemCode.InvalidRequest, $"The line between {line.Id} is listed twice.")
                );
            }

            var present = books.Lines.Find(line.Me.Account, line.Peer.Account);
            var problem = present is null ? CheckOpening(books, line, opening.Count) : CheckUnchanged(present, line);
            if (problem is not null)
                return StopAt(row, problem);
            if (present is null)
                opening.Add(WithKeptChoices(books, line));
        }

        return Decision.Record([.. Open(opening, now)]).AndReply(new ImportAnswer(opening.Count));
    }

    public static IEnumerable<Event> Open(List<Line> lines, DateTimeOffset now) =>
        lines.Chunk(LinesPerEvent).Select(chunk => new LinesImported(chunk, now));

    private static Problem? CheckOpening(Books books, Line listed, int alongWith)
    {
        var line = WithKeptChoices(books, listed);
        return LineRules.CheckOpening(books, line.Me.Account, line.Peer.Account, alongWith)
            ?? LineRules.CheckCreditIsAccepted(line, line.Me.Granted)
            ?? LineRules.CheckCreditIsAccepted(line.SeenBy(line.Peer.Account), line.Peer.Granted);
    }

    public static Line WithKeptChoices(Books books, Line listed)
    {
        if (books.Lines.Closed.Find(listed.Me.Account, listed.Peer.Account) is not { } kept)
            return listed;
        return listed with
        {
            Me = kept.Me with { Granted = listed.Me.Granted },
            Peer = kept.Peer with { Granted = listed.Peer.Granted },
        };
    }

    /// <summary>An import never changes a line that exists, so it cannot erase a debt.</summary>
    private static Problem? CheckUnchanged(Line present, Line listed)
    {
        var hasSameCredit = present.Me.Granted == listed.Me.Granted && present.Peer.Granted == listed.Peer.Granted;
        if (hasSameCredit && present.Balance == listed.Balance)
            return null;
        return new Problem(
            ProblemCode.LineExists,
            $"The line between {listed.Id} exists already, with other credit or another balance."
        );
    }

    private static Decision StopAt(int row, Problem problem) =>
        Decision.Reply(new ImportAnswer(Opened: 0, row, problem));
}
