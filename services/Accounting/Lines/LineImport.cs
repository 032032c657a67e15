using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>Opens lines with balances that were run up elsewhere. It never changes a line that exists, so it cannot erase a debt.</summary>
internal static class LineImport
{
    private const int LinesPerEvent = 100;

    public static Decision Import(Books books, IReadOnlyList<Line> lines, DateTimeOffset now)
    {
        var seen = new HashSet<LineId>();
        var opening = new List<Line>();
        foreach (var (row, line) in lines.Index())
        {
            var present = books.Find(line.Me.Account, line.Peer.Account);
            if (!seen.Add(line.Id))
            {
                return Stop(
                    row,
                    new Problem(ProblemCode.InvalidRequest, $"The line between {line.Id} is listed twice.")
                );
            }
            if (present is null)
            {
                if (LineChanges.CheckOpening(books, line.Me.Account, line.Peer.Account, opening.Count) is { } problem)
                    return Stop(row, problem);
                opening.Add(line);
            }
            else if (
                (present.Me.Granted, present.Peer.Granted, present.Balance)
                != (line.Me.Granted, line.Peer.Granted, line.Balance)
            )
            {
                return Stop(
                    row,
                    new Problem(
                        ProblemCode.LineExists,
                        $"The line between {line.Id} exists already, with other credit or another balance."
                    )
                );
            }
        }
        return Decision
            .Record([.. opening.Chunk(LinesPerEvent).Select(chunk => new LinesImported(chunk, now))])
            .AndReply(new ImportAnswer(opening.Count));
    }

    private static Decision Stop(int row, Problem problem) => Decision.Reply(new ImportAnswer(Opened: 0, row, problem));
}
