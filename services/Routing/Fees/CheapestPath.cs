using System.Numerics;
using System.Runtime.InteropServices;
using Tallyway.Routing.Flows;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Fees;

/// <summary>
/// Finds the path with the lowest fee for each unit sent, within the hop limit. It is Bellman and Ford's algorithm from
/// both ends, one hop at a time, and expands the side with fewer lines to scan.
/// <para>
/// As in Core Lightning's askrene, a flat fee is spread over the most that its line could carry, and rates are added
/// up. That is only an estimate: <see cref="PricedFlow"/> works out what a path really costs.
/// </para>
/// </summary>
internal sealed class CheapestPath(int maxHops, Effort effort)
{
    private const int None = -1;

    /// <summary>Rates are whole numbers, so that their sum does not depend on its order.</summary>
    private const double RateOfOne = 1e10;
    private const double HighestRate = 1e17;

    private readonly Side _fromSource = new(backwards: false);
    private readonly Side _fromTarget = new(backwards: true);
    private Query _query = null!;
    private (long Rate, int FromSource, int FromTarget) _best;

    /// <param name="floor">Arcs with less room than this are left out.</param>
    /// <param name="hasPaid">Whether an arc's flat fee has been paid already.</param>
    public int[]? Find(Ends ends, BigInteger amount, BigInteger floor, Func<int, bool>? hasPaid = null)
    {
        _query = new Query(ends, (double)amount, new Floor(floor), hasPaid);
        _best = (long.MaxValue, None, None);
        _fromSource.Start(ends.Graph, ends.Source);
        _fromTarget.Start(ends.Graph, ends.Target);

        var direct = ends.Graph.FindArc(ends.Source, ends.Target);
        if (direct >= 0 && Admits(direct, ends.Source, ends.Target))
            return [direct];

        for (var hops = 0; hops < maxHops && MayFindCheaper(); hops++)
        {
            var side = NextSide(hops);
            Expand(side, other: side == _fromSource ? _fromTarget : _fromSource, isLastHop: hops == maxHops - 1);
        }
        if (_best.FromSource == None)
            return null;
        return [.. _fromSource.ArcsBackFrom(_best.FromSource).Reverse(), .. _fromTarget.ArcsBackFrom(_best.FromTarget)];
    }

    /// <summary>Each side takes one step first, since no scan shows an account that has just one line.</summary>
    private Side NextSide(int hops) =>
        hops switch
        {
            0 => _fromTarget,
            1 => _fromSource,
            _ => ScanCostOf(_fromSource, _fromTarget) <= ScanCostOf(_fromTarget, _fromSource)
                ? _fromSource
                : _fromTarget,
        };

    /// <summary>
    /// How many arcs a side's next expansion would scan. It passes over labels that are too dear to help.
    /// </summary>
    private long ScanCostOf(Side side, Side other)
    {
        effort.Spend(side.Frontier.Length);
        var cost = 0L;
        foreach (var label in side.Frontier)
        {
            if (label.Rate + other.LowestRate < _best.Rate)
                cost += _query.Ends.Graph.Through.CountOf(label.Node);
        }
        return cost;
    }

    /// <summary>A path that has not been found yet passes through both frontiers.</summary>
    private bool MayFindCheaper() =>
        !_fromSource.IsSpent && !_fromTarget.IsSpent && _fromSource.LowestRate + _fromTarget.LowestRate < _best.Rate;

    private void Expand(Side side, Side other, bool isLastHop)
    {
        var lowestPossible = side.LowestRate + other.LowestRate;
        var (first, end) = side.BeginLayer();
        for (var index = first; index < end && _best.Rate > lowestPossible; index++)
        {
            var label = side[index];
            if (label.Rate + other.LowestRate >= _best.Rate || side.HasBetter(index, before: end))
                continue;

            var edges = _query.Ends.Graph.Through[label.Node];
            effort.Spend(1 + (2 * edges.Length));
            foreach (var (leaving, next) in edges)
            {
                // Most arcs of a big account have no room, or lead away from the other side on the last hop.
                var hasRoom = _query.Ends.Graph.Room.Reaches(side.Backwards ? leaving ^ 1 : leaving, _query.Floor);
                if (hasRoom && (!isLastHop || other.LabelAt(next) != None))
                    Relax(side, other, index, leaving, next);
            }
        }
    }

    private void Relax(Side side, Side other, int parent, int leaving, int next)
    {
        var label = side[parent];
        var known = side.RateAt(next);
        if (known <= label.Rate)
            return;

        var (arc, from, to) = side.Backwards ? (leaving ^ 1, next, label.Node) : (leaving, label.Node, next);
        if (!Admits(arc, from, to))
            return;
        var rate = label.Rate + RateOf(arc);
        if (rate >= known || rate >= _best.Rate)
            return;

        var added = side.Add(new Label(next, rate, arc, parent));
        var met = other.LabelAt(next);
        if (met == None || rate + other[met].Rate >= _best.Rate)
            return;
        var total = rate + other[met].Rate;
        _best = side.Backwards ? (total, met, added) : (total, added, met);
    }

    private bool Admits(int arc, int from, int to)
    {
        var (graph, source, target) = _query.Ends;
        return graph.Room.Reaches(arc, _query.Floor)
            && graph.IsPassable(arc, from, to, source, target)
            && from != target
            && to != source;
    }

    private long RateOf(int arc)
    {
        if (!_query.Ends.Charges(arc))
            return 0;

        var fee = _query.Ends.Graph.FeeOf(arc);
        var sent = Math.Min(_query.Amount, (double)_query.Ends.Graph.Room[arc]);
        var flat = _query.HasPaid?.Invoke(arc) is true ? 0 : (double)fee.Flat.BaseUnits;
        var share = Math.Ceiling(sent * fee.PerMillion / FeeCap.Million);
        return (long)Math.Min(HighestRate, Math.Ceiling((flat + share) / sent * RateOfOne));
    }

    private sealed record Query(Ends Ends, double Amount, Floor Floor, Func<int, bool>? HasPaid);

    /// <summary>
    /// A way from a side's end to a node: its rate, its last arc, and the label that it goes on from.
    /// </summary>
    private readonly record struct Label(int Node, long Rate, int Arc, int Parent);

    /// <summary>The labels from one end. A node gets a further one only for a longer way that is cheaper.</summary>
    private sealed class Side(bool backwards)
    {
        private readonly List<Label> _labels = [];

        /// <summary>Each node's newest label. Entries from earlier searches name another node's, or none.</summary>
        private int[] _newest = [];
        private int _frontier;

        public bool Backwards => backwards;

        public bool IsSpent => _frontier == _labels.Count;

        /// <summary>Of the labels that are not expanded yet.</summary>
        public long LowestRate { get; private set; }

        public ReadOnlySpan<Label> Frontier => CollectionsMarshal.AsSpan(_labels)[_frontier..];

        public Label this[int index] => _labels[index];

        public void Start(Graph graph, int root)
        {
            Arrays.Grow(ref _newest, graph.NodeCount);
            _labels.Clear();
            BeginLayer();
            Add(new Label(root, Rate: 0, Arc: None, Parent: None));
        }

        /// <summary>Returns the labels to expand. Those that are added from now on are the new frontier.</summary>
        public (int First, int End) BeginLayer()
        {
            var first = _frontier;
            _frontier = _labels.Count;
            LowestRate = long.MaxValue;
            return (first, _frontier);
        }

        public int Add(Label label)
        {
            _newest[label.Node] = _labels.Count;
            _labels.Add(label);
            LowestRate = Math.Min(LowestRate, label.Rate);
            return _labels.Count - 1;
        }

        public int LabelAt(int node)
        {
            var index = _newest[node];
            return index < _labels.Count && _labels[index].Node == node ? index : None;
        }

        public long RateAt(int node)
        {
            var index = LabelAt(node);
            return index == None ? long.MaxValue : _labels[index].Rate;
        }

        /// <summary>Whether a cheaper way of the same length has replaced a label.</summary>
        public bool HasBetter(int index, int before)
        {
            var newest = LabelAt(_labels[index].Node);
            return newest != index && newest < before;
        }

        public IEnumerable<int> ArcsBackFrom(int index)
        {
            for (var label = _labels[index]; label.Parent != None; label = _labels[label.Parent])
                yield return label.Arc;
        }
    }
}
