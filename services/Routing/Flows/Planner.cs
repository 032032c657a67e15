using System.Numerics;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Flows;

/// <summary>
/// Finds the paths for an amount, and the most that can be sent.
/// <para>
/// A payment takes the shortest single path that can carry it. Failing that it is split, and since greedy splitting
/// blocks itself, the split is a minimum-cost flow: adding flow to a line costs 1, taking it back earns 1, and paths
/// are filled in order of cost until the cost passes the hop limit. No path of the resulting flow is longer than that
/// last cost.
/// </para>
/// <para>
/// This is inexact in one way. The true maximum under a hop limit is NP-hard in whole numbers, and can lie above this
/// flow, though never above the maximum with no hop limit. Payments and capacity queries use the same flow, so what is
/// reported can be sent.
/// </para>
/// </summary>
internal sealed class Planner
{
    /// <summary>
    /// Lines with less room than the amount over one of these are ignored in a first try at fewer, larger parts.
    /// </summary>
    private static readonly int[] Coarseness = [4, 64];

    private readonly Residual _residual = new();
    private readonly LayeredSearch _search;
    private readonly int _maxHops;
    private readonly int _maxPaths;

    public Planner(int maxHops, int maxPaths)
    {
        _search = new LayeredSearch(_residual);
        _maxHops = maxHops;
        _maxPaths = maxPaths;
    }

    /// <summary>Paths that carry the amount. If there are none, paths that carry as much as can be sent.</summary>
    public List<ArcPath> Plan(Graph graph, int source, int target, BigInteger amount)
    {
        _residual.Reset(graph, source, target, floor: amount, Admit.Any);
        if (_search.Search(_maxHops, justOne: true))
        {
            _search.Push(amount);
            return _residual.Paths();
        }

        FillWithinHopLimit(graph, source, target, floor: 1, amount);
        var paths = _residual.Paths();
        if (_residual.Value == amount && paths.Count > 2)
            paths = FindCoarser(graph, source, target, amount, paths);
        return paths.Count <= _maxPaths ? paths : Trim(Sendable(graph, source, target), amount);
    }

    /// <summary>What can be sent within the limits on hops and paths, and the maximum flow without them.</summary>
    public (BigInteger Sendable, BigInteger UpperBound) Measure(Graph graph, int source, int target)
    {
        FillWithinHopLimit(graph, source, target, floor: 1, enough: null);
        var sendable = _residual.SurelySplitsInto(_maxPaths) ? _residual.Value : Total(LargestPaths());
        _residual.Admit = Admit.Any;
        _search.Fill(enough: null, longerThan: _maxHops);
        return (sendable, _residual.Value);
    }

    /// <summary>Whether lines join the two accounts within the hop limit, however full those lines are.</summary>
    public bool AreConnected(Graph graph, int source, int target)
    {
        _residual.Reset(graph, source, target, floor: 1, Admit.Connected);
        return _search.Search(_maxHops, justOne: true);
    }

    public static BigInteger Total(List<ArcPath> paths) =>
        paths.Aggregate(BigInteger.Zero, (sum, path) => sum + path.Amount);

    public static List<ArcPath> Trim(List<ArcPath> paths, BigInteger amount)
    {
        var taken = new List<ArcPath>();
        foreach (var path in paths.TakeWhile(_ => amount.Sign > 0))
        {
            taken.Add(path with { Amount = BigInteger.Min(path.Amount, amount) });
            amount -= path.Amount;
        }
        return taken;
    }

    public List<ArcPath> Sendable(Graph graph, int source, int target)
    {
        FillWithinHopLimit(graph, source, target, floor: 1, enough: null);
        return LargestPaths();
    }

    private List<ArcPath> LargestPaths() => [.. _residual.Paths().Take(_maxPaths)];

    private List<ArcPath> FindCoarser(Graph graph, int source, int target, BigInteger amount, List<ArcPath> fine)
    {
        foreach (var parts in Coarseness.Where(parts => amount > parts))
        {
            FillWithinHopLimit(graph, source, target, floor: amount / parts, amount);
            if (_residual.Value != amount)
                continue;
            var coarse = _residual.Paths();
            if (coarse.Count < fine.Count)
                return coarse;
        }
        return fine;
    }

    /// <summary>
    /// The primal-dual method: fill all paths of the present cost, then raise the cost by one across the cut that
    /// stopped them.
    /// </summary>
    private void FillWithinHopLimit(Graph graph, int source, int target, BigInteger floor, BigInteger? enough)
    {
        _residual.Reset(graph, source, target, floor, Admit.Cheapest);
        for (var cost = 0; ; cost++)
        {
            _search.Fill(enough);
            if (_residual.Value == enough || cost == _maxHops)
                return;
            var (nodes, hasTarget) = _search.Cut;
            _residual.Lift(nodes, by: (sbyte)(hasTarget ? 1 : -1));
        }
    }
}
