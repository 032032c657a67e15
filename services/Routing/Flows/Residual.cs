using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Flows;

/// <summary>Which arcs a search may use.</summary>
internal enum Admit
{
    /// <summary>Any arc with room left, or with flow against it that can be taken back.</summary>
    Any,

    /// <summary>Of those, only arcs on a cheapest path, where adding flow costs +1 and taking it back -1.</summary>
    Cheapest,

    /// <summary>Any arc that its accounts let the payment use, with or without room.</summary>
    Connected,
}

/// <summary>
/// A flow from one account to another, and what it leaves of a graph. Reusing it costs only what the last flow touched.
/// </summary>
internal sealed class Residual(Effort effort)
{
    /// <summary>About how many edges can be scanned in the time of one lookup.</summary>
    private const int LookupCost = 8;

    /// <summary>The same for changing an arc's flow, which computes with big numbers.</summary>
    private const int FlowCost = 30;

    private readonly List<Edge> _scratch = [];
    private readonly List<int> _usedArcs = [];
    private readonly List<int> _liftedNodes = [];
    private BigInteger[] _flow = [];
    private Load[] _load = [];

    /// <summary>Node potentials. An arc is on a cheapest path when its cost equals the height that it climbs.</summary>
    private sbyte[] _height = [];

    private Floor _floor;

    public Graph Graph { get; private set; } = null!;

    public int Source { get; private set; }

    public int Target { get; private set; }

    public Admit Admit { get; set; }

    public BigInteger Value { get; set; }

    /// <param name="floor">Arcs with less room than this are left out. At least 1.</param>
    public void Reset(Ends ends, BigInteger floor, Admit admit)
    {
        var (graph, source, target) = ends;
        foreach (var arc in _usedArcs)
        {
            _flow[arc] = BigInteger.Zero;
            _load[arc] = Load.Untouched;
        }
        foreach (var node in _liftedNodes)
            _height[node] = 0;
        _usedArcs.Clear();
        _liftedNodes.Clear();
        if (_flow.Length < graph.ArcCount)
        {
            _flow = new BigInteger[graph.Head.Length];
            _load = new Load[graph.Head.Length];
        }
        if (_height.Length < graph.NodeCount)
            _height = new sbyte[graph.Names.Length];
        Graph = graph;
        Source = source;
        Target = target;
        _floor = new Floor(floor);
        Admit = admit;
        Value = BigInteger.Zero;
    }

    /// <summary>The inner loop of every search, so it compares numbers and never computes one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Admits(int arc, int from, int to) =>
        Admit switch
        {
            Admit.Any => HasRoom(arc, from, to) || IsOpposed(arc),
            Admit.Cheapest => (_height[to] - _height[from]) switch
            {
                1 => HasRoom(arc, from, to),
                -1 => IsOpposed(arc),
                _ => false,
            },
            _ => IsPassable(arc, from, to),
        };

    /// <summary>Each arc of a cheapest path climbs or falls by one, which rules out most lengths.</summary>
    public bool AdmitsLength(int arcs)
    {
        if (Admit != Admit.Cheapest)
            return true;
        var detour = arcs - (_height[Target] - _height[Source]);
        return detour >= 0 && detour % 2 == 0;
    }

    /// <summary>
    /// The edges of a node that may be admitted. A cheapest arc changes height, so from height 0 it leads to a lifted
    /// node.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<Edge> EdgesWorthTrying(int node) =>
        Admit == Admit.Cheapest && _height[node] == 0
            ? EdgesTo(node, CollectionsMarshal.AsSpan(_liftedNodes))
            : Scan(node);

    /// <summary>
    /// A node's edges, or at least those that lead to one of the wanted nodes. Where the node has many more edges than
    /// that, they are looked up, so that two huge accounts find the line between them without either being scanned. So
    /// is the edge to a payer or payee that has just one line, which no scan would show.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<Edge> EdgesTo(int node, ReadOnlySpan<int> wanted)
    {
        if (wanted.Length < Graph.Through.CountOf(node) / LookupCost)
            return LookUp(node, wanted);
        var wantsLeaf = wanted is [var only] && Graph.Edges.CountOf(only) <= 1;
        return wantsLeaf ? LookUp(node, wanted) : Scan(node);
    }

    /// <summary>How much more an admitted arc can take.</summary>
    public BigInteger Spare(int arc)
    {
        var from = Graph.Head[arc ^ 1];
        var to = Graph.Head[arc];
        var mayAdd = (Admit != Admit.Cheapest || _height[to] > _height[from]) && HasRoom(arc, from, to);
        if (!mayAdd)
            return _flow[arc ^ 1];
        if (IsOpposed(arc))
            return Graph.Room[arc] + _flow[arc ^ 1];
        return _load[arc] < Load.Some ? Graph.Room[arc] : Graph.Room[arc] - _flow[arc];
    }

    /// <summary>Sends more along an arc, first by taking back what flows against it.</summary>
    public void Add(int arc, BigInteger amount)
    {
        if (IsOpposed(arc))
        {
            var takenBack = BigInteger.Min(amount, _flow[arc ^ 1]);
            SetFlow(arc ^ 1, _flow[arc ^ 1] - takenBack);
            amount -= takenBack;
        }
        if (!amount.IsZero)
            SetFlow(arc, _load[arc] < Load.Some ? amount : _flow[arc] + amount);
    }

    /// <summary>Moves one side of a cut away from the other, which admits the cheapest arcs across it.</summary>
    public void Lift(List<int> nodes, sbyte by)
    {
        foreach (var node in nodes)
        {
            if (_height[node] == 0)
                _liftedNodes.Add(node);
            _height[node] += by;
        }
    }

    /// <summary>
    /// Each path that is split off a flow without circles takes away one of its degrees of freedom, which bounds their
    /// number.
    /// </summary>
    public bool SurelySplitsInto(int paths)
    {
        if (_usedArcs.Count <= paths)
            return true;
        var loaded = _usedArcs.FindAll(arc => _load[arc] >= Load.Some);
        var nodesEntered = loaded.Select(arc => Graph.Head[arc]).Distinct().Count();
        return loaded.Count - nodesEntered < paths;
    }

    /// <summary>Splits a flow that has no circles into paths, the largest first.</summary>
    public List<ArcPath> Paths()
    {
        var left = _usedArcs.Where(arc => !_flow[arc].IsZero).ToDictionary(arc => arc, arc => _flow[arc]);
        var exits = left
            .Keys.OrderBy(arc => left[arc])
            .GroupBy(arc => Graph.Head[arc ^ 1])
            .ToDictionary(arcs => arcs.Key, arcs => new Stack<int>(arcs));
        var paths = new List<ArcPath>();
        while (exits.TryGetValue(Source, out var first) && first.Count > 0)
        {
            var arcs = new List<int>();
            for (var node = Source; node != Target; node = Graph.Head[arcs[^1]])
                arcs.Add(exits[node].Peek());
            var amount = arcs.Min(arc => left[arc]);
            foreach (var arc in arcs)
            {
                left[arc] -= amount;
                if (left[arc].IsZero)
                    exits[Graph.Head[arc ^ 1]].Pop();
            }
            paths.Add(new ArcPath([.. arcs], amount));
        }
        return [.. paths.OrderByDescending(path => path.Amount)];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<Edge> Scan(int node)
    {
        var edges = Graph.Through[node];
        effort.Spend(1 + edges.Length);
        return edges;
    }

    private ReadOnlySpan<Edge> LookUp(int node, ReadOnlySpan<int> wanted)
    {
        effort.Spend(LookupCost * wanted.Length);
        _scratch.Clear();
        foreach (var other in wanted)
        {
            var arc = Graph.FindArc(node, other);
            if (arc >= 0)
                _scratch.Add(new Edge(arc, other));
        }
        return CollectionsMarshal.AsSpan(_scratch);
    }

    private void SetFlow(int arc, BigInteger flow)
    {
        effort.Spend(FlowCost);
        if (_load[arc] == Load.Untouched)
            _usedArcs.Add(arc);
        _flow[arc] = flow;
        if (flow.IsZero)
            _load[arc] = Load.Emptied;
        else
            _load[arc] = flow < Graph.Room[arc] ? Load.Some : Load.Full;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsOpposed(int arc) => _load[arc ^ 1] >= Load.Some;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool HasRoom(int arc, int from, int to) =>
        Graph.Room.Reaches(arc, _floor) && _load[arc] != Load.Full && IsPassable(arc, from, to);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsPassable(int arc, int from, int to) => Graph.IsPassable(arc, from, to, Source, Target);

    /// <summary>What searches need to know of an arc's flow, without comparing big numbers.</summary>
    private enum Load : byte
    {
        Untouched,
        Emptied,
        Some,
        Full,
    }
}
