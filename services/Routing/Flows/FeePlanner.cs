using System.Numerics;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Flows;

/// <summary>
/// Plans with fees. A fee makes every earlier line of its path carry more, which a flow cannot express. So the paths of
/// a flow are each cut down to what fits with its fees, and the shortfall is planned again on what is left.
/// <para>
/// This can fall short of the true maximum. As without fees, whatever it reports can be sent.
/// </para>
/// </summary>
internal sealed class FeePlanner(int maxHops, int maxPaths)
{
    private const int Rounds = 4;
    private const int MaxScannedEdges = 50_000;

    public Planner Planner { get; } = new(maxHops, maxPaths);

    /// <summary>Paths that deliver the amount. If there are none, paths that deliver as much as can be sent.</summary>
    public List<ArcPath> Plan(Graph graph, int source, int target, BigInteger amount)
    {
        if (graph.Fees is null)
            return Planner.Plan(graph, source, target, amount);

        var paths = Gather(graph, source, target, amount);
        if (Planner.Total(paths) == amount && paths.TrueForAll(path => path.Fee.IsZero))
            return paths;
        if (FindCheapest(graph, source, target, amount) is { } single && IsBetter(single, than: paths))
            return [single];
        if (Planner.Total(paths) == amount)
            return paths;

        var allThatFits = Gather(graph, source, target, wanted: null);
        return [.. Planner.Trim(allThatFits, amount).Select(path => Price(graph, path.Arcs, path.Amount))];
    }

    public (BigInteger Sendable, BigInteger UpperBound) Measure(Graph graph, int source, int target)
    {
        var (sendable, upperBound) = Planner.Measure(graph, source, target);
        return (graph.Fees is null ? sendable : Planner.Total(Gather(graph, source, target, wanted: null)), upperBound);
    }

    /// <summary>One path that carries it all beats a split, and another such path if it is cheaper.</summary>
    private static bool IsBetter(ArcPath single, List<ArcPath> than) =>
        than is not [var only] || only.Amount < single.Amount || single.Fee < only.Fee;

    /// <summary>The most that a path can deliver, when each account on it keeps its fee.</summary>
    private static BigInteger MostDelivered(Graph graph, int[] arcs)
    {
        var carried = graph.Room[arcs[0]];
        foreach (var arc in arcs.AsSpan(1))
            carried = BigInteger.Min(graph.Room[arc], graph.FeeOf(arc).SentOf(carried));
        return carried;
    }

    private static ArcPath Price(Graph graph, int[] arcs, BigInteger delivered)
    {
        var carried = new BigInteger[arcs.Length];
        carried[^1] = delivered;
        for (var hop = arcs.Length - 1; hop > 0; hop--)
            carried[hop - 1] = carried[hop] + graph.FeeOf(arcs[hop]).On(carried[hop]);
        return new ArcPath(arcs, delivered, carried[0] == delivered ? null : carried);
    }

    private static void Take(Graph graph, ArcPath path, int sign)
    {
        foreach (var (hop, arc) in path.Arcs.Index())
            graph.Room[arc] -= path.CarriedOn(hop) * sign;
    }

    /// <summary>It borrows the graph's room while it works, and puts it back.</summary>
    private List<ArcPath> Gather(Graph graph, int source, int target, BigInteger? wanted)
    {
        var gathered = new List<ArcPath>();
        for (var round = 0; round < Rounds && wanted is not { IsZero: true }; round++)
        {
            var before = gathered.Count;
            var flow = wanted is { } amount
                ? Planner.Plan(graph, source, target, amount)
                : Planner.Sendable(graph, source, target);
            foreach (var (arcs, planned, _) in flow.Take(maxPaths - before))
            {
                var fits = MostDelivered(graph, arcs);
                if (fits.Sign <= 0)
                    continue;
                var path = Price(graph, arcs, BigInteger.Min(fits, planned));
                gathered.Add(path);
                Take(graph, path, sign: 1);
                wanted -= path.Amount;
            }
            if (gathered.Count == before)
                break;
        }

        foreach (var path in gathered)
            Take(graph, path, sign: -1);
        return gathered;
    }

    /// <summary>
    /// Dijkstra's algorithm from the payee backwards, by what each account must be given and then by hops.
    /// </summary>
    private ArcPath? FindCheapest(Graph graph, int source, int target, BigInteger amount)
    {
        var onward = new Dictionary<int, int>();
        var scanned = 0;
        var queue = new PriorityQueue<(int Node, int Arc), (BigInteger Needs, int Hops)>([((target, -1), (amount, 0))]);
        while (scanned < MaxScannedEdges && queue.TryDequeue(out var step, out var cost))
        {
            if (!onward.TryAdd(step.Node, step.Arc))
                continue;
            if (step.Node == source)
            {
                var arcs = new List<int>();
                for (var node = source; node != target; node = graph.Head[arcs[^1]])
                    arcs.Add(onward[node]);
                return Price(graph, [.. arcs], amount);
            }

            scanned += graph.Edges.CountOf(step.Node);
            if (cost.Hops >= maxHops)
                continue;
            foreach (var (back, from) in graph.Edges[step.Node])
            {
                var arc = back ^ 1;
                var isDeadEnd = from != source && graph.Edges.CountOf(from) <= 1;
                if (
                    isDeadEnd
                    || graph.Room[arc] < cost.Needs
                    || !graph.IsPassable(arc, from, step.Node, source, target)
                )
                {
                    continue;
                }
                var fee = from == source ? BigInteger.Zero : graph.FeeOf(arc).On(cost.Needs);
                queue.Enqueue((from, arc), (cost.Needs + fee, cost.Hops + 1));
            }
        }
        return null;
    }
}
