using System.Numerics;
using System.Runtime.CompilerServices;

namespace Tallyway.Routing.Clearing;

/// <summary>
/// The most that can be cleared from a set of debts.
/// <para>
/// What remains must still carry every account's total, and no debt may grow. The least that does so is a minimum-cost flow with a
/// cost of 1 on each debt. It is found by the primal-dual method: price the nodes so that cheapest paths cost nothing, push a
/// blocking flow along those, and repeat. Rounds push from debtors and pull towards creditors in turn, since either alone takes a
/// round for each account of a long chain. Amounts are only added, subtracted and compared, so it is exact at any size.
/// </para>
/// </summary>
internal sealed class Optimum
{
    private const int Unreached = int.MaxValue;
    private const int PushesPerPricing = 8;

    // Node n's arcs are those from _first[n] up to _first[n + 1]. A debt is an arc from its debtor, and its twin takes it back.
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
        (_arcs, _room, _arcOfDebt) = (new Arc[debts.Count * 2], new BigInteger[debts.Count * 2], new int[debts.Count]);
        (_first, _excess, _price, _level, _next) = (
            new int[nodes + 1],
            new BigInteger[nodes],
            new int[nodes],
            new int[nodes],
            new int[nodes]
        );
        foreach (var (debtor, creditor, _) in debts)
            (_first[debtor], _first[creditor]) = (_first[debtor] + 1, _first[creditor] + 1);
        for (var node = 1; node <= nodes; node++)
            _first[node] += _first[node - 1];

        foreach (var (index, (debtor, creditor, amount)) in debts.Index())
        {
            var (arc, twin) = (_arcOfDebt[index] = --_first[debtor], --_first[creditor]);
            (_arcs[arc], _arcs[twin]) = (new Arc(creditor, twin, Cost: 1), new Arc(debtor, arc, Cost: -1));
            Widen(arc, amount);
            (_excess[debtor], _excess[creditor]) = (_excess[debtor] + amount, _excess[creditor] - amount);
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
                sources.ForEach(flow.Push);
                sources.RemoveAll(source => flow._excess[source].IsZero);
            }
        }
        return Array.ConvertAll(flow._arcOfDebt, arc => flow._room[arc]);
    }

    private List<int> Sources() => [.. Enumerable.Range(0, _excess.Length).Where(node => _excess[node].Sign == _sign)];

    /// <summary>What a step costs at the present prices, which is never negative, or -1 if it has no room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int CostOf(in Arc step, int from) =>
        (_sign > 0 ? step.HasRoom : step.TwinHasRoom) ? (step.Cost + _price[from] - _price[step.To]) * _sign : -1;

    private void Widen(int arc, BigInteger by) =>
        _arcs[arc].HasRoom = _arcs[_arcs[arc].Twin].TwinHasRoom = !(_room[arc] += by).IsZero;

    /// <summary>Dijkstra's algorithm, with a bucket for each distance. Afterwards every node that can be reached is reached for nothing.</summary>
    private void Reprice(List<int> sources)
    {
        var (distance, buckets, farthest) = (_level, new List<List<int>?> { new(sources) }, 0);
        Array.Fill(distance, Unreached);
        sources.ForEach(source => distance[source] = 0);
        for (var far = 0; far < buckets.Count; far++)
        {
            for (var (bucket, place) = (buckets[far], 0); place < bucket?.Count; place++)
            {
                var node = bucket[place];
                if (distance[node] < far)
                    continue;
                farthest = far;
                foreach (ref readonly var step in _arcs.AsSpan(_first[node].._first[node + 1]))
                {
                    if (CostOf(step, node) is not (>= 0 and var cost) || far + cost >= distance[step.To])
                        continue;
                    if (far + cost >= buckets.Count)
                        buckets.AddRange(new List<int>?[far + cost + 1 - buckets.Count]);
                    (buckets[distance[step.To] = far + cost] ??= []).Add(step.To);
                }
            }
        }
        for (var node = 0; node < _price.Length; node++)
            _price[node] += Math.Min(distance[node], farthest) * _sign;
    }

    /// <summary>Numbers the nodes by their free steps from the sources, so that no push runs in a circle. False if none lacks anything.</summary>
    private bool Layer(List<int> sources)
    {
        Array.Fill(_level, Unreached);
        Array.Copy(_first, _next, _next.Length);
        sources.ForEach(source => _level[source] = 0);
        var found = false;
        for (
            var queue = new Queue<int>(sources);
            queue.TryDequeue(out var node);
            found = found || _excess[node].Sign == -_sign
        )
        {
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

    /// <summary>Carries a source's whole excess depth first, leaves what each node on the way lacks, and brings the rest back.</summary>
    private void Push(int source)
    {
        var (node, carried) = (source, BigInteger.Abs(_excess[source]));
        while (true)
        {
            if (!carried.IsZero && NextStep(node) is >= 0 and var step)
            {
                var arc = _sign > 0 ? step : _arcs[step].Twin;
                var taken = BigInteger.Min(carried, _room[arc]);
                _path.Push(new Step(node, arc, taken, carried));
                (node, carried) = (_arcs[step].To, taken);
                if (_excess[node].Sign != -_sign)
                    continue;
                var left = BigInteger.Min(taken, BigInteger.Abs(_excess[node]));
                (_excess[node], carried) = (_excess[node] + (left * _sign), taken - left);
            }
            else if (_path.TryPop(out var last))
            {
                var flow = last.Taken - carried;
                _next[last.From] += carried.IsZero ? 0 : 1;
                (node, carried) = (last.From, last.Carried - flow);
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
