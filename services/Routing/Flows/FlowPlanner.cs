using System.Numerics;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Flows;

/// <summary>
/// Finds the paths for an amount, and the most that can be sent, as if nobody charged a fee.
/// <para>
/// A payment takes the shortest single path that can carry it. Failing that it is split, and since greedy splitting
/// blocks itself, the split is a minimum-cost flow: adding flow to a line costs 1, taking it back earns 1, and paths
/// are filled in order of cost until the cost passes the hop limit. No path of the resulting flow is longer than that
/// last cost. If the widest paths, one after another, carry the amount in fewer parts, those are taken instead.
/// </para>
/// <para>
/// This is inexact in two ways, both NP-hard. The true maximum under a hop limit can lie above this flow, though never
/// above the maximum with no hop limit. And there may be a split into fewer parts. Payments and capacity queries use
/// the same flow, so what is reported can be sent.
/// </para>
/// </summary>
internal sealed class FlowPlanner
{
    /// <summary>A split into more parts than this is not improved on.</summary>
    private const int MaxWideParts = 64;

    /// <summary>How often the search for one part looks for a path that is wider still.</summary>
    private const int MaxWidenings = 8;

    private readonly Residual _residual;
    private readonly LayeredSearch _search;
    private readonly int _maxHops;

    public FlowPlanner(int maxHops, Effort effort)
    {
        _residual = new Residual(effort);
        _search = new LayeredSearch(_residual);
        _maxHops = maxHops;
    }

    /// <summary>Paths that carry the amount. If there are none, paths that carry as much as can be sent.</summary>
    public List<ArcPath> Plan(Ends ends, BigInteger amount, int maxPaths)
    {
        if (FindPath(ends, amount) is { } single)
            return [single];

        FillWithinHopLimit(ends, amount);
        var isWhole = _residual.Value == amount;
        var paths = _residual.Paths();
        if (isWhole)
            paths = FindWideParts(ends, amount, maxParts: Math.Min(paths.Count - 1, MaxWideParts)) ?? paths;
        if (paths.Count <= maxPaths)
            return paths;

        FillWithinHopLimit(ends, enough: null);
        return Trim(LargestPaths(maxPaths), amount);
    }

    /// <summary>What can be sent within the limits on hops and paths, and the maximum flow without them.</summary>
    public (BigInteger Sendable, BigInteger UpperBound) Measure(Ends ends, int maxPaths)
    {
        FillWithinHopLimit(ends, enough: null);
        var sendable = _residual.SurelySplitsInto(maxPaths) ? _residual.Value : LargestPaths(maxPaths).Delivered();
        _residual.Admit = Admit.Any;
        _search.Fill(enough: null, longerThan: _maxHops);
        return (sendable, _residual.Value);
    }

    /// <summary>Whether lines join the two accounts within the hop limit, however full those lines are.</summary>
    public bool AreConnected(Ends ends)
    {
        _residual.Reset(ends, floor: 1, Admit.Connected);
        return _search.Search(_maxHops, justOne: true);
    }

    private static List<ArcPath> Trim(List<ArcPath> paths, BigInteger amount)
    {
        var taken = new List<ArcPath>();
        foreach (var path in paths.TakeWhile(_ => amount.Sign > 0))
        {
            taken.Add(path with { Amount = BigInteger.Min(path.Amount, amount) });
            amount -= path.Amount;
        }
        return taken;
    }

    private List<ArcPath> LargestPaths(int count) => [.. _residual.Paths().Take(count)];

    /// <summary>The shortest path that has room for the whole amount.</summary>
    private ArcPath? FindPath(Ends ends, BigInteger amount)
    {
        _residual.Reset(ends, floor: amount, Admit.Any);
        if (!_search.Search(_maxHops, justOne: true))
            return null;
        _search.Push(amount);
        return _residual.Paths()[0];
    }

    /// <summary>Null unless the widest paths, one after another, carry the amount in so many parts.</summary>
    private List<ArcPath>? FindWideParts(Ends ends, BigInteger amount, int maxParts)
    {
        // One path is known not to be enough.
        if (maxParts < 2)
            return null;

        using var loan = new RoomLoan(ends.Graph);
        var parts = new List<ArcPath>();
        for (var left = amount; left.Sign > 0; left -= parts[^1].Amount)
        {
            // The widest of the remaining parts carries at least its share.
            var remainingParts = maxParts - parts.Count;
            var share = (left + remainingParts - 1) / remainingParts;
            var whole = parts.Count > 0 && share < left ? FindPath(ends, left) : null;
            if ((whole ?? FindWidest(ends, atLeast: share, atMost: left)) is not { } part)
                return null;
            parts.Add(part);
            loan.Take(part);
        }
        return parts;
    }

    private ArcPath? FindWidest(Ends ends, BigInteger atLeast, BigInteger atMost)
    {
        ArcPath? widest = null;
        for (var tries = 0; tries < MaxWidenings && atLeast <= atMost; tries++)
        {
            if (FindPath(ends, atLeast) is not { } path)
                break;
            var width = path.Arcs.Min(arc => ends.Graph.Room[arc]);
            widest = path with { Amount = BigInteger.Min(width, atMost) };
            atLeast = width + 1;
        }
        return widest;
    }

    /// <summary>
    /// The primal-dual method: fill all paths of the present cost, then raise the cost by one across the cut that
    /// stopped them.
    /// </summary>
    private void FillWithinHopLimit(Ends ends, BigInteger? enough)
    {
        _residual.Reset(ends, floor: 1, Admit.Cheapest);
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
