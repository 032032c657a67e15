using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Fees;

/// <summary>The part of a graph that matters to one payment, and is small enough to search exactly.</summary>
/// <param name="Arcs">Each lies on a way from the payer to the payee that keeps to the hop limit.</param>
internal sealed record Region(List<int> Arcs, bool HasChoice)
{
    private const int MaxAccounts = 12;
    private const int MaxArcs = 120;

    /// <summary>Which of a larger account's neighbours matter is for the drafts to show.</summary>
    private const int MaxLinesToScan = 64;

    /// <summary>
    /// If the drafts pass few accounts, it has those, their neighbours, and every line between them. Otherwise it has
    /// the arcs of as many drafts as fit.
    /// </summary>
    /// <param name="drafts">The best first.</param>
    public static Region Around(Ends ends, int maxHops, List<List<ArcPath>> drafts)
    {
        var drafted = new HashSet<int>();
        foreach (var draft in drafts)
        {
            var more = drafted.Union(draft.SelectMany(path => path.Arcs)).Take(MaxArcs + 1).ToList();
            if (more.Count > MaxArcs)
                break;
            drafted.UnionWith(more);
        }

        var accounts = drafted.Select(ends.Graph.TailOf).Prepend(ends.Source).Prepend(ends.Target).Distinct().ToList();
        var candidates =
            accounts.Count <= MaxAccounts ? ArcsBetween(ends, WithNeighbours(ends, accounts)) : [.. drafted];
        var arcs = WithinHopLimit(ends, maxHops, candidates);

        // Arcs that all leave different accounts make a single path.
        return new Region(arcs, HasChoice: arcs.DistinctBy(ends.Graph.TailOf).Count() < arcs.Count);
    }

    /// <summary>The fewest hops over the arcs from one account to each other.</summary>
    private static Dictionary<int, int> HopsFrom(int start, List<(int From, int To)> arcs)
    {
        var hops = new Dictionary<int, int> { [start] = 0 };
        var exits = arcs.ToLookup(arc => arc.From, arc => arc.To);
        var queue = new Queue<int>([start]);
        while (queue.TryDequeue(out var account))
        {
            foreach (var next in exits[account].Where(next => hops.TryAdd(next, hops[account] + 1)))
                queue.Enqueue(next);
        }
        return hops;
    }

    private static List<int> WithNeighbours(Ends ends, List<int> accounts)
    {
        for (var index = 0; index < accounts.Count && accounts.Count < MaxAccounts; index++)
        {
            if (ends.Graph.Through.CountOf(accounts[index]) > MaxLinesToScan)
                continue;
            foreach (var (arc, neighbour) in ends.Graph.Through[accounts[index]])
            {
                var isUseful = ends.CanUse(arc) || ends.CanUse(arc ^ 1);
                if (isUseful && accounts.Count < MaxAccounts && !accounts.Contains(neighbour))
                    accounts.Add(neighbour);
            }
        }
        return accounts;
    }

    private static List<int> ArcsBetween(Ends ends, List<int> accounts)
    {
        var arcs = new List<int>();
        foreach (var (index, one) in accounts.Index())
        {
            var lines = accounts.Take(index).Select(other => ends.Graph.FindArc(one, other)).Where(arc => arc >= 0);
            arcs.AddRange(lines.SelectMany(arc => new[] { arc, arc ^ 1 }).Where(ends.CanUse));
        }
        return arcs;
    }

    private static List<int> WithinHopLimit(Ends ends, int maxHops, List<int> arcs)
    {
        var graph = ends.Graph;
        var fromSource = HopsFrom(ends.Source, arcs.ConvertAll(arc => (graph.TailOf(arc), graph.Head[arc])));
        var toTarget = HopsFrom(ends.Target, arcs.ConvertAll(arc => (graph.Head[arc], graph.TailOf(arc))));
        return arcs.FindAll(arc =>
            fromSource.TryGetValue(graph.TailOf(arc), out var before)
            && toTarget.TryGetValue(graph.Head[arc], out var after)
            && before + 1 + after <= maxHops
        );
    }
}
