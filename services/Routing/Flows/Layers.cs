using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Tallyway.Routing.Flows;

/// <summary>
/// Dinic's algorithm, searched from both ends. Each step expands the side with fewer lines to scan, so on a network with a few huge
/// accounts a search seldom opens one. Where it must, a push leaves most of what it found intact, and the next round starts from that.
/// </summary>
internal sealed class Layers(Residual residual)
{
    /// <summary>A mended search finds paths that may not be the shortest, and only the shortest bound the number of rounds.</summary>
    private const int LastMendedRound = 32;

    private readonly Wave _fromSource = new(Backwards: false);
    private readonly Wave _fromTarget = new(Backwards: true);
    private readonly Trails _trails = new(residual);
    private readonly List<Bridge> _bridges = [];
    private readonly List<int> _orphans = [];

    /// <summary>Layers are numbered on from round to round, so nothing needs clearing: a node below the first is not reached.</summary>
    private int _firstLayer;
    private int _lastLayer;

    /// <summary>How many arcs the paths of the last search have.</summary>
    private int _length;

    /// <summary>After a search that found no path: the side that ran out, which is one side of a minimum cut.</summary>
    public (List<int> Nodes, bool HasTarget) Cut =>
        _fromSource.IsSpent ? (_fromSource.Nodes, false) : (_fromTarget.Nodes, true);

    /// <summary>Finds the shortest admitted paths, or one of them, if they have no more than so many arcs.</summary>
    /// <param name="longerThan">No path this short is left, so the waves need not look for each other sooner.</param>
    public bool Search(int maxArcs = int.MaxValue, bool justOne = false, int longerThan = 0)
    {
        if (_trails.Visits.Length < residual.Graph.NodeCount || _lastLayer > int.MaxValue / 2)
            (_trails.Visits, _lastLayer) = (new Visit[residual.Graph.Names.Length], 0);
        _firstLayer = _lastLayer + 1;
        _trails.Clear();
        _bridges.Clear();
        Start(_fromSource, residual.Source);
        Start(_fromTarget, residual.Target);

        for (_length = 1; _length <= maxArcs && CanAdvance(out var cheaper, out var other); _length++)
        {
            // The last layer is by far the largest, and is never built: it is enough to find where it would meet the other side.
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
    public void Push(BigInteger? enough) => _trails.Push(_bridges, enough);

    /// <summary>Adds flow until no admitted path is left, or the flow is enough.</summary>
    public void Fill(BigInteger? enough, int longerThan = 0)
    {
        // Most flows end with their second search, which is short once a line near either end is full.
        for (var round = 0; residual.Value != enough; round++, longerThan = round == 1 ? _length : 0)
        {
            if (!(round is >= 2 and <= LastMendedRound ? SearchOn() : Search(longerThan: longerThan)))
                return;
            Push(enough);
        }
    }

    /// <summary>Mends the waves after a push and goes on from there. The smaller goes first, since it has often run out.</summary>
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

    private void Start(Wave wave, int root)
    {
        wave.Nodes.Clear();
        wave.Nodes.Add(root);
        (wave.Layer, wave.Frontier, wave.Cost) = (++_lastLayer, 0, residual.Graph.Through.CountOf(root));
        _trails.Visits[root] = new Visit(wave.Layer);
    }

    private bool CanAdvance(out Wave cheaper, out Wave other)
    {
        (cheaper, other) =
            _fromSource.Cost <= _fromTarget.Cost ? (_fromSource, _fromTarget) : (_fromTarget, _fromSource);
        return !cheaper.IsSpent && !other.IsSpent;
    }

    /// <summary>Looks from a wave's nodes, beginning with the given one, for the other wave's frontier.</summary>
    private void FindBridges(Wave wave, int first, Wave other, bool justOne = false)
    {
        var visits = _trails.Visits;
        foreach (var node in CollectionsMarshal.AsSpan(wave.Nodes)[first..])
        {
            foreach (var (leaving, next) in residual.EdgesTo(node, other.Unexpanded))
            {
                if (visits[next].Layer != other.Layer || !Admits(wave, leaving, node, next, out var arc))
                    continue;
                _bridges.Add(wave.Backwards ? new Bridge(arc, next, node) : new Bridge(arc, node, next));
                if (justOne)
                    return;
            }
        }
    }

    private void Expand(Wave wave)
    {
        var (visits, first, end) = (_trails.Visits, wave.Frontier, wave.Nodes.Count);
        var (oldest, layer) = (_firstLayer, ++_lastLayer);
        (wave.Layer, wave.Frontier, wave.Cost) = (layer, end, 0);
        for (var i = first; i < end; i++)
        {
            var node = wave.Nodes[i];
            foreach (var (leaving, next) in residual.EdgesWorthTrying(node))
            {
                if (
                    (visits[next].Layer < oldest || visits[next].Layer == layer)
                    && Admits(wave, leaving, node, next, out var arc)
                )
                {
                    Reach(wave, next, arc, home: node);
                }
            }
        }
    }

    /// <summary>Returns how many of the wave's nodes have stayed in place. Those that were adopted come after them.</summary>
    private int Mend(Wave wave)
    {
        var expanded = DropOrphans(wave);
        var kept = wave.Nodes.Count;
        Adopt(wave, expanded);
        return kept;
    }

    /// <summary>Drops the nodes that a push has cut off from the root. Returns the new layer of the expanded nodes that stay.</summary>
    private int DropOrphans(Wave wave)
    {
        var (visits, oldFrontier, expanded, kept) = (_trails.Visits, wave.Frontier, ++_lastLayer, 0);
        (wave.Layer, wave.Frontier, wave.Cost) = (++_lastLayer, 0, 0);
        _orphans.Clear();
        for (var i = 0; i < wave.Nodes.Count; i++)
        {
            var node = wave.Nodes[i];
            if (i > 0 && !_trails.Prune(node, _firstLayer))
            {
                _orphans.Add(node);
                continue;
            }
            wave.Nodes[kept++] = node;
            if (i < oldFrontier)
                (visits[node].Layer, wave.Frontier) = (expanded, kept);
            else
                (visits[node].Layer, wave.Cost) = (wave.Layer, wave.Cost + residual.Graph.Through.CountOf(node));
        }
        CollectionsMarshal.SetCount(wave.Nodes, kept);
        return expanded;
    }

    /// <summary>The orphans that an expanded node can still reach rejoin the wave at its frontier.</summary>
    private void Adopt(Wave wave, int expanded)
    {
        var visits = _trails.Visits;
        foreach (var orphan in _orphans)
        {
            foreach (var (leaving, home) in residual.EdgesWorthTrying(orphan))
            {
                if (visits[home].Layer == expanded && Admits(wave, leaving ^ 1, home, orphan, out var arc))
                    Reach(wave, orphan, arc, home);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Reach(Wave wave, int node, int arc, int home)
    {
        ref var visit = ref _trails.Visits[node];
        if (visit.Layer != wave.Layer)
        {
            visit = new Visit(wave.Layer);
            wave.Nodes.Add(node);
            wave.Cost += residual.Graph.Through.CountOf(node);
        }
        _trails.Add(ref visit, arc, home);
    }

    /// <summary>Whether a wave may cross an edge, and the arc on which money would then flow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Admits(Wave wave, int leaving, int node, int next, out int arc)
    {
        (arc, var from, var to) = wave.Backwards ? (leaving ^ 1, next, node) : (leaving, node, next);
        return residual.Admits(arc, from, to);
    }
}
