using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Tallyway.Routing.Flows;

/// <summary>
/// One round of Dinic's algorithm, searched from both ends. Each step expands the side with fewer lines to scan, so on a network
/// with a few huge accounts a search seldom opens one. Every node remembers the arcs that lead back towards its own end, which lets
/// the blocking flow be pushed without scanning any account again.
/// </summary>
internal sealed class Layers(Residual residual)
{
    private const int None = -1;

    private readonly Wave _fromSource = new(Backwards: false);
    private readonly Wave _fromTarget = new(Backwards: true);

    /// <summary>The arcs on which the two searches met.</summary>
    private readonly List<(int Arc, int From, int To)> _bridges = [];

    private readonly List<Link> _links = [];

    /// <summary>The arcs that a push has come to. It works on these, and changes the flow once at its end.</summary>
    private readonly List<Draw> _draws = [];

    /// <summary>The links of the path that is being traced.</summary>
    private readonly List<int> _path = [];
    private Visit[] _visits = [];

    /// <summary>Layers are numbered on from search to search, so nothing needs clearing in between.</summary>
    private int _lastLayer;
    private int _firstLayer;

    /// <summary>After a search that found no path: the side that ran out, which is one side of a minimum cut.</summary>
    public (List<int> Nodes, bool HasTarget) Cut => _fromSource.IsSpent ? (_fromSource.Nodes, false) : (_fromTarget.Nodes, true);

    /// <summary>Finds the shortest admitted paths, or one of them, if they have no more than so many arcs.</summary>
    /// <param name="longerThan">No path this short is left, so the searches need not look for each other sooner.</param>
    public bool Search(int maxArcs = int.MaxValue, bool justOne = false, int longerThan = 0)
    {
        if (_visits.Length < residual.Graph.NodeCount || _lastLayer > int.MaxValue / 2)
            (_visits, _lastLayer) = (new Visit[residual.Graph.Names.Length], 0);
        _firstLayer = _lastLayer + 1;
        _links.Clear();
        _draws.Clear();
        Start(_fromSource, residual.Source);
        Start(_fromTarget, residual.Target);

        for (var arcs = 0; arcs < maxArcs && !_fromSource.IsSpent && !_fromTarget.IsSpent; arcs++)
        {
            var (cheaper, other) = CheaperFirst();

            // The last layer is by far the largest, and is never built: it is enough to find where it would meet the other side.
            if (arcs >= longerThan && FindBridges(cheaper, other, justOne))
                return true;
            if (arcs + 1 < maxArcs)
                Expand(cheaper);
        }
        return false;
    }

    /// <summary>Adds flow until no admitted path is left, or the flow is enough. Each round fills all paths of one length.</summary>
    public void Fill(BigInteger? enough, int longerThan = 0)
    {
        for (var length = longerThan; residual.Value != enough && Search(longerThan: length); length = _fromSource.Depth + _fromTarget.Depth + 1)
            Push(enough);
    }

    /// <summary>Fills the paths that the last search found, until none has room or the flow is enough.</summary>
    public void Push(BigInteger? enough)
    {
        var pushed = BigInteger.Zero;
        var wanted = enough - residual.Value;
        foreach (var (arc, from, to) in _bridges)
        {
            for (BigInteger? left = null; left is not { IsZero: true } && pushed != wanted && TraceHome(from, to);)
            {
                var spare = left ?? residual.Spare(arc);
                var amount = DrawAlongPath(atMost: wanted is null ? spare : BigInteger.Min(spare, wanted.Value - pushed));
                residual.Add(arc, amount);
                (left, pushed) = (spare - amount, pushed + amount);
            }
        }
        foreach (var (arc, spare, left) in _draws)
            residual.Add(arc, spare - left);
        residual.Value += pushed;
    }

    private void Start(Wave wave, int root)
    {
        wave.Nodes.Clear();
        wave.Nodes.Add(root);
        (wave.Layer, wave.Frontier, wave.Depth, wave.Cost) = (++_lastLayer, 0, 0, residual.Graph.Through.CountOf(root));
        _visits[root] = new Visit(wave.Layer, None);
    }

    private (Wave Cheaper, Wave Other) CheaperFirst() => _fromSource.Cost <= _fromTarget.Cost ? (_fromSource, _fromTarget) : (_fromTarget, _fromSource);

    private bool FindBridges(Wave wave, Wave other, bool justOne)
    {
        _bridges.Clear();
        if (!residual.AdmitsLength(wave.Depth + other.Depth + 1))
            return false;
        var visits = _visits;
        foreach (var node in wave.Unexpanded)
        {
            foreach (var (leaving, next) in residual.EdgesTo(node, other.Unexpanded))
            {
                if (visits[next].Layer != other.Layer || !Admits(wave, leaving, node, next, out var arc))
                    continue;
                _bridges.Add(wave.Backwards ? (arc, next, node) : (arc, node, next));
                if (justOne)
                    return true;
            }
        }
        return _bridges.Count > 0;
    }

    private void Expand(Wave wave)
    {
        var (through, visits, first, end) = (residual.Graph.Through, _visits, wave.Frontier, wave.Nodes.Count);
        var (oldest, layer) = (_firstLayer, ++_lastLayer);
        (wave.Layer, wave.Frontier, wave.Depth, wave.Cost) = (layer, end, wave.Depth + 1, 0);
        for (var i = first; i < end; i++)
        {
            var node = wave.Nodes[i];
            foreach (var (leaving, next) in residual.EdgesWorthTrying(node))
            {
                ref var visit = ref visits[next];
                if ((visit.Layer >= oldest && visit.Layer != layer) || !Admits(wave, leaving, node, next, out var arc))
                    continue;
                if (visit.Layer != layer)
                {
                    visit = new Visit(layer, None);
                    wave.Nodes.Add(next);
                    wave.Cost += through.CountOf(next);
                }
                _links.Add(new Link(arc, Home: node, Next: visit.FirstLink, Draw: None));
                visit.FirstLink = _links.Count - 1;
            }
        }
    }

    /// <summary>Whether a wave may cross an edge, and the arc on which money would then flow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Admits(Wave wave, int leaving, int node, int next, out int arc)
    {
        (arc, var from, var to) = wave.Backwards ? (leaving ^ 1, next, node) : (leaving, node, next);
        return residual.Admits(arc, from, to);
    }

    private bool TraceHome(int from, int to)
    {
        _path.Clear();
        return TraceHome(from, _fromSource) && TraceHome(to, _fromTarget);
    }

    /// <summary>Adds to the path some links with room that join a node to its wave's root. Dead ends are unlinked for good.</summary>
    private bool TraceHome(int start, Wave wave)
    {
        var (root, known) = (wave.Nodes[0], _path.Count);
        for (var node = start; node != root;)
        {
            var link = _visits[node].FirstLink;
            if (link != None && (_links[link].Draw == None || !_draws[_links[link].Draw].Left.IsZero))
            {
                _path.Add(link);
                node = _links[link].Home;
                continue;
            }
            if (link == None)
            {
                if (_path.Count == known)
                    return false;
                _path.RemoveAt(_path.Count - 1);
                node = _path.Count == known ? start : _links[_path[^1]].Home;
            }
            _visits[node].FirstLink = _links[_visits[node].FirstLink].Next;
        }
        return true;
    }

    /// <summary>Takes from each link of the path as much as all of them have left.</summary>
    private BigInteger DrawAlongPath(BigInteger atMost)
    {
        var links = CollectionsMarshal.AsSpan(_links);
        foreach (var link in _path)
        {
            if (links[link].Draw == None && residual.Spare(links[link].Arc) is var spare)
            {
                links[link].Draw = _draws.Count;
                _draws.Add(new Draw(links[link].Arc, spare, Left: spare));
            }
            atMost = BigInteger.Min(atMost, _draws[links[link].Draw].Left);
        }
        foreach (var link in _path)
            CollectionsMarshal.AsSpan(_draws)[links[link].Draw].Left -= atMost;
        return atMost;
    }

    /// <summary>An admitted arc between a node and <paramref name="Home"/>, which is one layer nearer to the wave's root.</summary>
    /// <param name="Next">The node's next link.</param>
    private record struct Link(int Arc, int Home, int Next, int Draw);

    private record struct Draw(int Arc, BigInteger Spare, BigInteger Left);

    private record struct Visit(int Layer, int FirstLink);

    /// <summary>The search from one end.</summary>
    private sealed record Wave(bool Backwards)
    {
        /// <summary>All nodes reached, the root first. Those from <see cref="Frontier"/> on are not yet expanded.</summary>
        public List<int> Nodes { get; } = [];

        public int Frontier { get; set; }

        public int Depth { get; set; }

        /// <summary>The number that its unexpanded nodes bear.</summary>
        public int Layer { get; set; }

        /// <summary>How many arcs the next expansion would scan.</summary>
        public long Cost { get; set; }

        public ReadOnlySpan<int> Unexpanded => CollectionsMarshal.AsSpan(Nodes)[Frontier..];

        public bool IsSpent => Frontier == Nodes.Count;
    }
}
