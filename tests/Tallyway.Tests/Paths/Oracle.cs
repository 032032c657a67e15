using Google.OrTools.Graph;
using Tallyway.Messages;

namespace Tallyway.Tests.Paths;

/// <summary>The right answers, from OR-Tools, which shares no code with the router.</summary>
internal sealed class Oracle
{
    private readonly List<(int From, int To, long Room)> _arcs = [];
    private readonly Dictionary<string, int> _nodes;

    public Oracle(IEnumerable<Line> lines, string from, string to)
    {
        _nodes = new() { [from] = 0, [to] = 1 };
        foreach (var line in lines.SelectMany(line => new[] { line, line.SeenBy(line.Peer.Account) }))
        {
            if (
                line.SendRoom.Sign > 0
                && (line.Me.Forwards || line.Me.Account == from)
                && (line.Peer.Forwards || line.Peer.Account == to)
            )
            {
                _arcs.Add((Node(line.Me.Account), Node(line.Peer.Account), (long)line.SendRoom.BaseUnits));
            }
        }
    }

    /// <summary>The most debt that can be cleared: a circulation in which each unit on a debt earns 1.</summary>
    public static long MostCleared(IEnumerable<Line> lines)
    {
        using var solver = new MinCostFlow();
        var nodes = new Oracle([], "", " ");
        foreach (
            var line in lines
                .Where(line => line.Me.Forwards && line.Peer.Forwards)
                .Select(line => line.Balance.Sign > 0 ? line : line.SeenBy(line.Peer.Account))
        )
        {
            solver.AddArcWithCapacityAndUnitCost(
                nodes.Node(line.Me.Account),
                nodes.Node(line.Peer.Account),
                (long)line.Balance.BaseUnits,
                -1
            );
        }
        Assert.Equal(MinCostFlowBase.Status.OPTIMAL, solver.Solve());
        return -solver.OptimalCost();
    }

    public long MaxFlow()
    {
        using var solver = new MaxFlow();
        solver.AddArcWithCapacity(0, 1, 0);
        _arcs.ForEach(arc => solver.AddArcWithCapacity(arc.From, arc.To, arc.Room));
        Assert.Equal(Google.OrTools.Graph.MaxFlow.Status.OPTIMAL, solver.Solve(0, 1));
        return solver.OptimalFlow();
    }

    /// <summary>
    /// The flow that is worth sending when a hop costs 2 and each unit that arrives earns just more than the hop limit
    /// costs.
    /// </summary>
    public long FlowWithin(int maxHops)
    {
        using var solver = new MinCostFlow();
        var back = solver.AddArcWithCapacityAndUnitCost(1, 0, _arcs.Sum(arc => arc.Room), -((2 * maxHops) + 1));
        _arcs.ForEach(arc => solver.AddArcWithCapacityAndUnitCost(arc.From, arc.To, arc.Room, 2));
        Assert.Equal(MinCostFlowBase.Status.OPTIMAL, solver.Solve());
        return solver.Flow(back);
    }

    private int Node(string account) =>
        _nodes.TryGetValue(account, out var node) ? node : _nodes[account] = _nodes.Count;
}
