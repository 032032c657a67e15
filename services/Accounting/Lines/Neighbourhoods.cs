using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>Chooses the lines for a picture: all of a small network, and otherwise outwards from one account, the largest first.</summary>
internal static class Neighbourhoods
{
    /// <summary>So that one huge neighbour does not fill the picture, or hold up payments.</summary>
    private const int LinesOfANeighbour = 8;
    private const int LinesToRank = 20_000;

    public static Decision Choose(Books books, ListLinesNear near)
    {
        if (!near.OwnOnly && books.LineCount <= near.Limit)
            return Decision.Reply(new Neighbourhood(near.Account, [.. books.Lines], books.LineCount));
        var centre = near.Account ?? books.Accounts.MaxBy(account => books.PeersOf(account).Count)!;
        var (chosen, reached, budget) = (new Dictionary<LineId, Line>(), new List<string> { centre }, LinesToRank);
        for (var next = 0; next < (near.OwnOnly ? 1 : reached.Count) && chosen.Count < near.Limit; next++)
        {
            var lines = books
                .PeersOf(reached[next])
                .Take(next == 0 ? budget : Math.Min(budget, LinesToRank / 20))
                .Select(peer => books.Find(reached[next], peer)!)
                .ToList();
            budget -= lines.Count;
            var largest = lines
                .Where(line => !chosen.ContainsKey(line.Id))
                .OrderByDescending(line => line.Balance.Abs())
                .Take(next == 0 ? near.Limit : LinesOfANeighbour);
            foreach (var line in largest.Take(near.Limit - chosen.Count).ToList())
            {
                chosen[line.Id] = line;
                if (!reached.Contains(line.Peer.Account))
                    reached.Add(line.Peer.Account);
            }
        }

        return Decision.Reply(
            new Neighbourhood(centre, [.. chosen.Values], near.OwnOnly ? books.PeersOf(centre).Count : books.LineCount)
        );
    }
}
