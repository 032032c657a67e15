namespace Tallyway.Accounting.Lines;

/// <summary>
/// Chooses the lines for a picture: all of a small network, and otherwise outwards from one account, the largest first.
/// </summary>
internal static class Neighbourhoods
{
    // These keep one huge neighbour from filling the picture, or from holding up payments.
    private const int LinesOfANeighbour = 8;
    private const int LinesToRank = 20_000;
    private const int LinesToRankOfANeighbour = LinesToRank / 20;

    public static Decision Choose(LineBook lines, ListLinesNear near)
    {
        if (!near.OwnOnly && lines.Count <= near.Limit)
            return Decision.Reply(new Neighbourhood(near.Account, [.. lines.All], lines.Count));

        var centre = near.Account ?? lines.Accounts.MaxBy(account => lines.PeersOf(account).Count)!;
        var total = near.OwnOnly ? lines.PeersOf(centre).Count : lines.Count;
        return Decision.Reply(new Neighbourhood(centre, Around(lines, centre, near), total));
    }

    private static List<Line> Around(LineBook lines, string centre, ListLinesNear near)
    {
        var chosen = new Dictionary<LineId, Line>();
        var reached = new List<string> { centre };
        var leftToRank = LinesToRank;
        for (var next = 0; next < reached.Count && chosen.Count < near.Limit; next++)
        {
            var account = reached[next];
            var isCentre = next == 0;
            var toRank = isCentre ? leftToRank : Math.Min(leftToRank, LinesToRankOfANeighbour);
            var candidates = lines.PeersOf(account).Take(toRank).Select(peer => lines.Get(account, peer)).ToList();
            leftToRank -= candidates.Count;

            var room = Math.Min(isCentre ? near.Limit : LinesOfANeighbour, near.Limit - chosen.Count);
            var largest = candidates
                .Where(line => !chosen.ContainsKey(line.Id))
                .OrderByDescending(line => line.Balance.Abs())
                .Take(room)
                .ToList();
            foreach (var line in largest)
            {
                chosen[line.Id] = line;
                if (!near.OwnOnly && !reached.Contains(line.Peer.Account))
                    reached.Add(line.Peer.Account);
            }
        }
        return [.. chosen.Values];
    }
}
