using System.Numerics;
using Tallyway.Routing.Flows;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Clearing;

/// <summary>
/// The debts that may be cleared, as a graph of its own. An arc's room is what its head owes its tail, less what is
/// held.
/// </summary>
internal sealed class Debts
{
    /// <summary>As in GEO.</summary>
    private const int LinesInAShortCircle = 6;
    private const ArcFlags Consenting = ArcFlags.Open | ArcFlags.TailForwards | ArcFlags.HeadForwards;

    private readonly Graph _graph;

    public Debts(Graph lines, Amount[] credit)
    {
        _graph = lines with { Room = new Rooms(lines.ArcCount) };
        for (var arc = 0; arc < lines.ArcCount; arc++)
        {
            if (lines.Room[arc] > credit[arc].BaseUnits && MayBeCleared(lines, arc))
                _graph.Room[arc] = lines.Room[arc] - credit[arc].BaseUnits;
        }
    }

    public Message PlanOptimum(CancellationToken cancel)
    {
        var arcs = Enumerable.Range(0, _graph.ArcCount).Where(arc => !_graph.Room[arc].IsZero).ToList();
        var cleared = Optimum.Find(
            _graph.NodeCount,
            arcs.ConvertAll(arc => (_graph.Head[arc], _graph.Head[arc ^ 1], _graph.Room[arc])),
            cancel
        );
        var transfers = arcs.Zip(cleared, TransferOn).Where(transfer => !transfer.Amount.IsZero).ToList();
        return transfers.Count <= Limits.LinesPerClearing
            ? new ClearingPlan(transfers, Closers: [])
            : new Refused(
                new Problem(
                    ProblemCode.LimitReached,
                    $"A clearing changes at most {Limits.LinesPerClearing} lines, "
                        + $"and this one would change {transfers.Count}."
                )
            );
    }

    /// <summary>Clears each of the given debts along the shortest ways back from its debtor to its creditor.</summary>
    public CirclesFound PlanShortCircles(IEnumerable<int> grown)
    {
        var planner = new FlowPlanner(LinesInAShortCircle - 1, new Effort());
        var cleared = new Dictionary<int, BigInteger>();
        var closing = new List<int>();
        foreach (var debt in grown.Where(arc => !_graph.Room[arc].IsZero))
        {
            var wayBack = new Ends(_graph, Source: _graph.Head[debt], Target: _graph.TailOf(debt));
            var ways = planner.Plan(wayBack, _graph.Room[debt], maxPaths: 100);
            foreach (
                var (arc, amount) in ways.SelectMany(way => way.Arcs.Append(debt), (way, arc) => (arc, way.Amount))
            )
            {
                _graph.Room[arc] -= amount;
                cleared[arc] = cleared.GetValueOrDefault(arc) + amount;
            }
            if (ways.Count > 0)
                closing.Add(debt);
        }
        var closers = closing.Select(_graph.NameOfHead).Distinct();
        return new CirclesFound(
            new ClearingPlan([.. cleared.Select(debt => TransferOn(debt.Key, debt.Value))], [.. closers]),
            closing
        );
    }

    /// <summary>
    /// The same rule as the ledger's: a line within the hub that is in use, and on which both forward.
    /// </summary>
    private static bool MayBeCleared(Graph lines, int arc) =>
        (lines.Flags[arc] & (Consenting | ArcFlags.Remote | ArcFlags.Paused)) == Consenting
        && !lines.HasDisabledEnd(arc);

    private Transfer TransferOn(int arc, BigInteger amount) =>
        new(_graph.NameOfTail(arc), _graph.NameOfHead(arc), new Amount(amount));
}
