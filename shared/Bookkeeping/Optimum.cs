using System.Numerics;
using System.Runtime.CompilerServices;

namespace Tallyway.Bookkeeping;

/// <summary>
/// The most that can be cleared from a set of debts.
/// <para>
/// What remains must still carry every account's total, and no debt may grow. The least that does so is a minimum-cost
/// flow with a cost of 1 on each debt. It is found by the primal-dual method: price the nodes so that cheapest paths
/// cost nothing, move flow along those by push and relabel, and repeat. Rounds move what debtors have too much and what
/// creditors lack in turn, since either alone takes a round for each account of a long chain. Amounts are only added,
/// subtracted and compared, so it is exact at any size.
/// </para>
/// </summary>
public sealed class Optimum
{
    private const int Unreached = int.MaxValue;
    private const int LayeringsPerPricing = 20;

    /// <summary>Raising nodes may look at one in so many arcs before all nodes are numbered anew.</summary>
    private const int ArcsPerRaise = 5;

    // Node n's arcs are those from _first[n] up to _first[n + 1]. A debt is an arc from its debtor, and its twin takes
    // it back.
    private readonly Arc[] _arcs;
    private readonly BigInteger[] _room;
    private readonly int[] _first;
    private readonly int[] _arcOfDebt;
    private readonly BigInteger[] _excess;
    private readonly Node[] _nodes;

    /// <summary>The arc at which each node goes on looking for a step down.</summary>
    private readonly int[] _next;

    /// <summary>
    /// That of the excess which moves. At -1 it is a lack, and a step along an arc means flow on its twin.
    /// </summary>
    private int _sign = 1;

    private Optimum(int nodes, IReadOnlyList<(int Debtor, int Creditor, BigInteger Amount)> debts)
    {
        _arcs = new Arc[debts.Count * 2];
        _room = new BigInteger[debts.Count * 2];
        _arcOfDebt = new int[debts.Count];
        _first = new int[nodes + 1];
        _excess = new BigInteger[nodes];
        _nodes = new Node[nodes];
        _next = new int[nodes];
        foreach (var (debtor, creditor, _) in debts)
        {
            _first[debtor]++;
            _first[creditor]++;
        }
        for (var node = 1; node <= nodes; node++)
            _first[node] += _first[node - 1];

        foreach (var (index, (debtor, creditor, amount)) in debts.Index())
        {
            var arc = --_first[debtor];
            var twin = --_first[creditor];
            _arcOfDebt[index] = arc;
            _arcs[arc] = new Arc(creditor, twin, Cost: 1);
            _arcs[twin] = new Arc(debtor, arc, Cost: -1);
            Widen(arc, amount);
            _excess[debtor] += amount;
            _excess[creditor] -= amount;
        }
    }

    /// <summary>How much of each debt to clear.</summary>
    public static BigInteger[] Find(
        int nodes,
        IReadOnlyList<(int Debtor, int Creditor, BigInteger Amount)> debts,
        CancellationToken cancel
    )
    {
        var flow = new Optimum(nodes, debts);
        for (; flow.Targets() is { Count: > 0 } targets; flow._sign = -flow._sign)
        {
            cancel.ThrowIfCancellationRequested();
            flow.Reprice(targets);
            flow.MarkFreeArcs();
            for (var round = 0; round < LayeringsPerPricing; round++)
            {
                var needsNewPrices = flow.Discharge(flow.Layer(flow.Targets()));
                if (needsNewPrices)
                    break;
            }
        }
        return Array.ConvertAll(flow._arcOfDebt, arc => flow._room[arc]);
    }

    /// <summary>The nodes that can take up the excess which moves.</summary>
    private List<int> Targets() => [.. Enumerable.Range(0, _excess.Length).Where(node => _excess[node].Sign == -_sign)];

    private Span<Arc> ArcsOf(int node) => _arcs.AsSpan(_first[node].._first[node + 1]);

    /// <summary>What a step along an arc costs at the present prices. That is never negative if it has room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int CostOf(in Arc arc, int from) => (arc.Cost + _nodes[from].Price - _nodes[arc.To].Price) * _sign;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool CanLeaveBy(in Arc arc) => _sign > 0 ? arc.HasRoom : arc.TwinHasRoom;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool CanArriveBy(in Arc arc) => _sign > 0 ? arc.TwinHasRoom : arc.HasRoom;

    private void Widen(int arc, BigInteger by)
    {
        _room[arc] += by;
        var hasRoom = !_room[arc].IsZero;
        _arcs[arc].HasRoom = hasRoom;
        _arcs[_arcs[arc].Twin].TwinHasRoom = hasRoom;
    }

    /// <summary>
    /// Dijkstra's algorithm, backwards from the targets and with a bucket for each distance. Afterwards every node that
    /// can reach a target reaches one for nothing.
    /// </summary>
    private void Reprice(List<int> targets)
    {
        StartLevelsAt(targets);
        var buckets = new List<List<int>?> { new(targets) };
        var farthest = 0;
        for (var far = 0; far < buckets.Count; far++)
        {
            // A free step adds to the bucket that is being read.
            var bucket = buckets[far];
            for (var place = 0; place < bucket?.Count; place++)
            {
                var node = bucket[place];
                if (_nodes[node].Level < far)
                    continue;
                farthest = far;
                foreach (ref readonly var arc in ArcsOf(node))
                {
                    if (!CanArriveBy(arc))
                        continue;
                    var reached = far - CostOf(arc, node);
                    if (reached >= _nodes[arc.To].Level)
                        continue;
                    _nodes[arc.To].Level = reached;
                    while (buckets.Count <= reached)
                        buckets.Add(null);
                    var later = buckets[reached] ?? [];
                    later.Add(arc.To);
                    buckets[reached] = later;
                }
            }
        }
        foreach (ref var node in _nodes.AsSpan())
            node.Price -= Math.Min(node.Level, farthest) * _sign;
    }

    /// <summary>Most arcs cost something, and a search can then pass them without reading their far ends.</summary>
    private void MarkFreeArcs()
    {
        for (var node = 0; node < _nodes.Length; node++)
        {
            foreach (ref var arc in ArcsOf(node))
                arc.IsFree = CostOf(arc, node) == 0;
        }
    }

    private void StartLevelsAt(List<int> targets)
    {
        foreach (ref var node in _nodes.AsSpan())
            node.Level = Unreached;
        foreach (var target in targets)
            _nodes[target].Level = 0;
    }

    /// <summary>
    /// Numbers the nodes by their free steps to a target. Gives those with an excess, the farthest first.
    /// </summary>
    private Queue<int> Layer(List<int> targets)
    {
        StartLevelsAt(targets);
        Array.Copy(_first, _next, _next.Length);
        List<int> reached = [.. targets];
        for (var place = 0; place < reached.Count; place++)
        {
            var node = reached[place];
            foreach (ref readonly var arc in ArcsOf(node))
            {
                if (!arc.IsFree || !CanArriveBy(arc) || _nodes[arc.To].Level != Unreached)
                    continue;
                _nodes[arc.To].Level = _nodes[node].Level + 1;
                reached.Add(arc.To);
            }
        }
        reached.Reverse();
        return new Queue<int>(reached.Where(node => _excess[node].Sign == _sign));
    }

    /// <summary>
    /// Moves each excess down the levels, and raises a node that has no way down. Levels drift from the truth that way,
    /// so raising stops after a while. True if it did not have to, and all that these prices allow has moved.
    /// </summary>
    private bool Discharge(Queue<int> active)
    {
        var work = 1 + (_arcs.Length / ArcsPerRaise);
        while (active.TryDequeue(out var node))
        {
            PushDown(node, active);
            if (_excess[node].IsZero || work <= 0)
                continue;

            work -= ArcsOf(node).Length;
            if (Raise(node))
                active.Enqueue(node);
        }
        return work > 0;
    }

    private void PushDown(int node, Queue<int> active)
    {
        for (ref var next = ref _next[node]; next < _first[node + 1]; next++)
        {
            ref readonly var arc = ref _arcs[next];
            if (!arc.IsFree || !CanLeaveBy(arc) || _nodes[arc.To].Level != _nodes[node].Level - 1)
                continue;

            var wasActive = _excess[arc.To].Sign == _sign;
            var carrier = _sign > 0 ? next : arc.Twin;
            var moved = BigInteger.Min(BigInteger.Abs(_excess[node]), _room[carrier]);
            Widen(carrier, -moved);
            Widen(_arcs[carrier].Twin, moved);

            var signed = _sign > 0 ? moved : -moved;
            _excess[node] -= signed;
            _excess[arc.To] += signed;
            if (!wasActive && _excess[arc.To].Sign == _sign)
                active.Enqueue(arc.To);
            if (_excess[node].IsZero)
                return;
        }
    }

    /// <summary>False if no free step leads from it towards a target. Its excess then waits for new prices.</summary>
    private bool Raise(int node)
    {
        var lowest = Unreached;
        foreach (ref readonly var arc in ArcsOf(node))
        {
            if (arc.IsFree && CanLeaveBy(arc))
                lowest = Math.Min(lowest, _nodes[arc.To].Level);
        }

        var hasWayOn = lowest < _nodes.Length;
        _nodes[node].Level = hasWayOn ? lowest + 1 : Unreached;
        _next[node] = _first[node];
        return hasWayOn;
    }

    /// <summary>All that a search reads of an arc, side by side in memory.</summary>
    private record struct Arc(
        int To,
        int Twin,
        sbyte Cost,
        bool HasRoom = false,
        bool TwinHasRoom = false,
        bool IsFree = false
    );

    /// <param name="Level">Its free steps to a target. While prices are set, it is the cost of reaching one.</param>
    private record struct Node(int Price, int Level);
}
