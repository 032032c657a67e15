using System.Numerics;
using System.Runtime.CompilerServices;

namespace Tallyway.Bookkeeping;

/// <summary>
/// The most that can be cleared from a set of debts.
/// <para>
/// What remains must still carry every account's total, and no debt may grow. The least that does so is a minimum-cost
/// flow with a cost of 1 on each debt. It is found by the primal-dual method: price the nodes so that cheapest paths
/// cost nothing, push a blocking flow along those, and repeat. Rounds push from debtors and pull towards creditors in
/// turn, since either alone takes a round for each account of a long chain. Amounts are only added, subtracted and
/// compared, so it is exact at any size.
/// </para>
/// </summary>
public sealed class Optimum
{
    private const int Unreached = int.MaxValue;
    private const int PushesPerPricing = 8;

    // Node n's arcs are those from _first[n] up to _first[n + 1]. A debt is an arc from its debtor, and its twin takes
    // it back.
    private readonly Arc[] _arcs;
    private readonly BigInteger[] _room;
    private readonly int[] _first;
    private readonly int[] _arcOfDebt;
    private readonly BigInteger[] _excess;
    private readonly int[] _price;
    private readonly int[] _level;
    private readonly int[] _next;
    private readonly Stack<Step> _path = [];

    /// <summary>1 while pushing. -1 while pulling, when a step along an arc means flow on its twin.</summary>
    private int _sign = 1;

    private Optimum(int nodes, IReadOnlyList<(int Debtor, int Creditor, BigInteger Amount)> debts)
    {
        _arcs = new Arc[debts.Count * 2];
        _room = new BigInteger[debts.Count * 2];
        _arcOfDebt = new int[debts.Count];
        _first = new int[nodes + 1];
        _excess = new BigInteger[nodes];
        _price = new int[nodes];
        _level = new int[nodes];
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
        for (; flow.Sources() is { Count: > 0 } sources; flow._sign = -flow._sign)
        {
            cancel.ThrowIfCancellationRequested();
            flow.Reprice(sources);
            for (var round = 0; round < PushesPerPricing && flow.Layer(sources); round++)
            {
                foreach (var source in sources)
                    flow.Push(source);
                sources.RemoveAll(source => flow._excess[source].IsZero);
            }
        }
        return Array.ConvertAll(flow._arcOfDebt, arc => flow._room[arc]);
    }

    private List<int> Sources() => [.. Enumerable.Range(0, _excess.Length).Where(node => _excess[node].Sign == _sign)];

    /// <summary>What a step costs at the present prices, which is never negative, or -1 if it has no room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int CostOf(in Arc step, int from)
    {
        var hasRoom = _sign > 0 ? step.HasRoom : step.TwinHasRoom;
        return hasRoom ? (step.Cost + _price[from] - _price[step.To]) * _sign : -1;
    }

    private void Widen(int arc, BigInteger by)
    {
        _room[arc] += by;
        var hasRoom = !_room[arc].IsZero;
        _arcs[arc].HasRoom = hasRoom;
        _arcs[_arcs[arc].Twin].TwinHasRoom = hasRoom;
    }

    /// <summary>
    /// Dijkstra's algorithm, with a bucket for each distance. Afterwards every node that can be reached is reached for
    /// nothing.
    /// </summary>
    private void Reprice(List<int> sources)
    {
        var distance = _level;
        var buckets = new List<List<int>?> { new(sources) };
        var farthest = 0;
        Array.Fill(distance, Unreached);
        foreach (var source in sources)
            distance[source] = 0;
        for (var far = 0; far < buckets.Count; far++)
        {
            // A free step adds to the bucket that is being read.
            var bucket = buckets[far];
            for (var place = 0; place < bucket?.Count; place++)
            {
                var node = bucket[place];
                if (distance[node] < far)
                    continue;
                farthest = far;
                foreach (ref readonly var step in _arcs.AsSpan(_first[node].._first[node + 1]))
                {
                    var cost = CostOf(step, node);
                    var reached = far + cost;
                    if (cost < 0 || reached >= distance[step.To])
                        continue;
                    distance[step.To] = reached;
                    while (buckets.Count <= reached)
                        buckets.Add(null);
                    buckets[reached] ??= [];
                    buckets[reached]!.Add(step.To);
                }
            }
        }
        for (var node = 0; node < _price.Length; node++)
            _price[node] += Math.Min(distance[node], farthest) * _sign;
    }

    /// <summary>
    /// Numbers the nodes by their free steps from the sources, so that no push runs in a circle. False if none lacks
    /// anything.
    /// </summary>
    private bool Layer(List<int> sources)
    {
        Array.Fill(_level, Unreached);
        Array.Copy(_first, _next, _next.Length);
        foreach (var source in sources)
            _level[source] = 0;
        var found = false;
        var queue = new Queue<int>(sources);
        while (queue.TryDequeue(out var node))
        {
            found = found || _excess[node].Sign == -_sign;
            foreach (ref readonly var step in _arcs.AsSpan(_first[node].._first[node + 1]))
            {
                if (CostOf(step, node) != 0 || _level[step.To] != Unreached)
                    continue;
                _level[step.To] = _level[node] + 1;
                queue.Enqueue(step.To);
            }
        }
        return found;
    }

    /// <summary>
    /// Carries a source's whole excess depth first, leaves what each node on the way lacks, and brings the rest back.
    /// </summary>
    private void Push(int source)
    {
        var node = source;
        var carried = BigInteger.Abs(_excess[source]);
        while (true)
        {
            var step = carried.IsZero ? -1 : NextStep(node);
            if (step >= 0)
            {
                var arc = _sign > 0 ? step : _arcs[step].Twin;
                var taken = BigInteger.Min(carried, _room[arc]);
                _path.Push(new Step(node, arc, taken, carried));
                node = _arcs[step].To;
                carried = taken;
                if (_excess[node].Sign != -_sign)
                    continue;
                var left = BigInteger.Min(taken, BigInteger.Abs(_excess[node]));
                _excess[node] = _excess[node] + (left * _sign);
                carried = taken - left;
            }
            else if (_path.TryPop(out var last))
            {
                var flow = last.Taken - carried;
                if (!carried.IsZero)
                    _next[last.From]++;
                node = last.From;
                carried = last.Carried - flow;
                if (flow.IsZero)
                    continue;
                Widen(last.Arc, -flow);
                Widen(_arcs[last.Arc].Twin, flow);
            }
            else
            {
                _excess[source] = carried * _sign;
                return;
            }
        }
    }

    private int NextStep(int node)
    {
        for (ref var next = ref _next[node]; next < _first[node + 1]; next++)
        {
            if (_level[_arcs[next].To] == _level[node] + 1 && CostOf(_arcs[next], node) == 0)
                return next;
        }
        return -1;
    }

    /// <summary>All that a search reads of an arc, side by side in memory.</summary>
    private record struct Arc(int To, int Twin, sbyte Cost, bool HasRoom = false, bool TwinHasRoom = false);

    private readonly record struct Step(int From, int Arc, BigInteger Taken, BigInteger Carried);
}
