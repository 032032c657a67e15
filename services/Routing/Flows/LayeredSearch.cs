using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Tallyway.Routing.Flows;

/// <summary>
/// Dinic's algorithm, searched from both ends. Each step expands the side with fewer lines to scan, so on a network
/// with a few huge accounts a search seldom opens one. Where it must, a push leaves most of what it found intact, and
/// the next round starts from that.
/// </summary>
internal sealed class LayeredSearch(Residual residual)
{
    /// <summary>
    /// A mended search finds paths that may not be the shortest, and only the shortest bound the number of rounds.
    /// </summary>
    private const int LastMendedRound = 32;

    private readonly SearchSide _fromSource = new(Backwards: false);
    private readonly SearchSide _fromTarget = new(Backwards: true);
    private readonly BlockingFlow _blocking = new(residual);
    private readonly List<Bridge> _bridges = [];
    private readonly List<int> _orphans = [];

    /// <summary>
    /// Layers are numbered on from round to round, so nothing needs clearing: a node below the first is not reached.
    /// </summary>
    private int _firstLayer;
    private int _lastLayer;

    /// <summary>How many arcs the paths of the last search have.</summary>
    private int _length;

    /// <summary>After a search that found no path: the side that ran out, which is one side of a minimum cut.</summary>
    public (List<int> Nodes, bool HasTarget) Cut =>
        _fromSource.IsSpent ? (_fromSource.Nodes, false) : (_fromTarget.Nodes, true);

    /// <summary>Finds the shortest admitted paths, or one of them, if they have no more than so many arcs.</summary>
    /// <param name="longerThan">No path this short is left, so the sides need not look for each other sooner.</param>
    public bool Search(int maxArcs = int.MaxValue, bool justOne = false, int longerThan = 0)
    {
        if (_blocking.Visits.Length < residual.Graph.NodeCount || _lastLayer > int.MaxValue / 2)
        {
            _blocking.Visits = new Visit[residual.Graph.Names.Length];
            _lastLayer = 0;
        }
        _firstLayer = _lastLayer + 1;
        _blocking.Clear();
        _bridges.Clear();
        Start(_fromSource, residual.Source);
        Start(_fromTarget, residual.Target);

        for (_length = 1; _length <= maxArcs && CanAdvance(out var cheaper, out var other); _length++)
        {
            // The last layer is by far the largest, and is never built: it is enough to find where it would meet the
            // other side.
            if (_length > longerThan && residual.AdmitsLength(_length))
                FindBridges(cheaper, cheaper.Frontier, other, justOne);
            if (_bridges.Count > 0)
                return true;
            if (_length < maxArcs)
                Expand(cheaper);
        }
        return false;
    }

    /// <summary>Fills the paths that the last search found, until none has room or the flow is enough.</summary>
    public void Push(BigInteger? enough) => _blocking.Push(_bridges, enough);

    /// <summary>Adds flow until no admitted path is left, or the flow is enough.</summary>
    public void Fill(BigInteger? enough, int longerThan = 0)
    {
        // Most flows end with their second search, which is short once a line near either end is full.
        for (var round = 0; residual.Value != enough; round++)
        {
            var mends = round is >= 2 and <= LastMendedRound;
            var found = mends ? SearchOn() : Search(longerThan: longerThan);
            if (!found)
                return;
            Push(enough);
            longerThan = round == 0 ? _length : 0;
        }
    }

    /// <summary>
    /// Mends the sides after a push and goes on from there. The smaller goes first, since it has often run out.
    /// </summary>
    private bool SearchOn()
    {
        _firstLayer = _lastLayer + 1;
        var (small, large) =
            _fromSource.Nodes.Count <= _fromTarget.Nodes.Count
                ? (_fromSource, _fromTarget)
                : (_fromTarget, _fromSource);
        var keptOfSmall = Mend(small);
        if (small.IsSpent)
            return false;
        var keptOfLarge = Mend(large);

        // The push has filled every bridge between two nodes that it left in place.
        _bridges.Clear();
        FindBridges(small, keptOfSmall, large);
        FindBridges(large, keptOfLarge, small);
        while (_bridges.Count == 0 && CanAdvance(out var cheaper, out _))
        {
            Expand(cheaper);
            if (CanAdvance(out cheaper, out var other))
                FindBridges(cheaper, cheaper.Frontier, other);
        }
        return _bridges.Count > 0;
    }

    private void Start(SearchSide side, int root)
    {
        side.Nodes.Clear();
        side.Nodes.Add(root);
        side.Layer = ++_lastLayer;
        side.Frontier = 0;
        side.Cost = residual.Graph.Through.CountOf(root);
        _blocking.Visits[root] = new Visit(side.Layer);
    }

    private bool CanAdvance(out SearchSide cheaper, out SearchSide other)
    {
        (cheaper, other) =
            _fromSource.Cost <= _fromTarget.Cost ? (_fromSource, _fromTarget) : (_fromTarget, _fromSource);
        return !cheaper.IsSpent && !other.IsSpent;
    }

    /// <summary>Looks from a side's nodes, beginning with the given one, for the other side's frontier.</summary>
    private void FindBridges(SearchSide side, int first, SearchSide other, bool justOne = false)
    {
        var visits = _blocking.Visits;
        foreach (var node in CollectionsMarshal.AsSpan(side.Nodes)[first..])
        {
            foreach (var (leaving, next) in residual.EdgesTo(node, other.Unexpanded))
            {
                if (visits[next].Layer != other.Layer || !Admits(side, leaving, node, next, out var arc))
                    continue;
                _bridges.Add(side.Backwards ? new Bridge(arc, next, node) : new Bridge(arc, node, next));
                if (justOne)
                    return;
            }
        }
    }

    private void Expand(SearchSide side)
    {
        var visits = _blocking.Visits;
        var first = side.Frontier;
        var end = side.Nodes.Count;
        var oldest = _firstLayer;
        var layer = ++_lastLayer;
        side.Layer = layer;
        side.Frontier = end;
        side.Cost = 0;
        for (var i = first; i < end; i++)
        {
            var node = side.Nodes[i];
            foreach (var (leaving, next) in residual.EdgesWorthTrying(node))
            {
                var isNew = visits[next].Layer < oldest || visits[next].Layer == layer;
                if (isNew && Admits(side, leaving, node, next, out var arc))
                {
                    Reach(side, next, arc, parent: node);
                }
            }
        }
    }

    /// <summary>
    /// Returns how many of the side's nodes have stayed in place. Those that were adopted come after them.
    /// </summary>
    private int Mend(SearchSide side)
    {
        var expanded = DropOrphans(side);
        var kept = side.Nodes.Count;
        Adopt(side, expanded);
        return kept;
    }

    /// <summary>
    /// Drops the nodes that a push has cut off from the root. Returns the new layer of the expanded nodes that stay.
    /// </summary>
    private int DropOrphans(SearchSide side)
    {
        var visits = _blocking.Visits;
        var oldFrontier = side.Frontier;
        var expanded = ++_lastLayer;
        var kept = 0;
        side.Layer = ++_lastLayer;
        side.Frontier = 0;
        side.Cost = 0;
        _orphans.Clear();
        for (var i = 0; i < side.Nodes.Count; i++)
        {
            var node = side.Nodes[i];
            if (i > 0 && !_blocking.Prune(node, _firstLayer))
            {
                _orphans.Add(node);
                continue;
            }
            side.Nodes[kept++] = node;
            if (i < oldFrontier)
            {
                visits[node].Layer = expanded;
                side.Frontier = kept;
            }
            else
            {
                visits[node].Layer = side.Layer;
                side.Cost = side.Cost + residual.Graph.Through.CountOf(node);
            }
        }
        CollectionsMarshal.SetCount(side.Nodes, kept);
        return expanded;
    }

    /// <summary>The orphans that an expanded node can still reach rejoin the side at its frontier.</summary>
    private void Adopt(SearchSide side, int expanded)
    {
        var visits = _blocking.Visits;
        foreach (var orphan in _orphans)
        {
            foreach (var (leaving, parent) in residual.EdgesWorthTrying(orphan))
            {
                if (visits[parent].Layer == expanded && Admits(side, leaving ^ 1, parent, orphan, out var arc))
                    Reach(side, orphan, arc, parent);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Reach(SearchSide side, int node, int arc, int parent)
    {
        ref var visit = ref _blocking.Visits[node];
        if (visit.Layer != side.Layer)
        {
            visit = new Visit(side.Layer);
            side.Nodes.Add(node);
            side.Cost += residual.Graph.Through.CountOf(node);
        }
        _blocking.Add(ref visit, arc, parent);
    }

    /// <summary>Whether a side may cross an edge, and the arc on which money would then flow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Admits(SearchSide side, int leaving, int node, int next, out int arc)
    {
        (arc, var from, var to) = side.Backwards ? (leaving ^ 1, next, node) : (leaving, node, next);
        return residual.Admits(arc, from, to);
    }
}
