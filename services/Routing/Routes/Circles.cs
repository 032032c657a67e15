using System.Numerics;
using Tallyway.Routing.Fees;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>
/// Plans a payment of an account to itself: as one to the peer by whose line it comes back, and then over that line.
/// </summary>
internal static class Circles
{
    /// <summary>The last line's fee depends on the number of parts, which only a plan shows.</summary>
    private const int MaxTries = 3;

    /// <summary>The graph in which the payer has no way out but the line to one neighbour.</summary>
    public static Graph Restrict(Ends ends, int neighbour)
    {
        var (graph, source, target) = ends;
        var otherWaysOut = graph.Edges[source].ToArray().Where(edge => edge.Node != neighbour || edge.Node == target);

        // The target is no payee here, so it must forward on the line by which the payment reaches it.
        var notForwarded = graph
            .Edges[target]
            .ToArray()
            .Where(edge => !graph.Flags[edge.Arc].HasFlag(ArcFlags.TailForwards));

        // The way back stays open. No search uses an arc into the payer.
        var back = graph.FindArc(target, source);
        var restricted = graph.Without(otherWaysOut.Concat(notForwarded).Select(edge => edge.Arc));
        if (back >= 0)
            restricted.Flags[back] = graph.Flags[back];
        return restricted;
    }

    public static List<ArcPath> Plan(FeePlanner planner, Goal goal)
    {
        var (graph, source, target) = goal.Ends;
        var back = graph.FindArc(target, source);
        if (back < 0 || !graph.IsPassable(back, target, source, source: -1, target: source))
            return [];

        var fee = graph.FeeOf(back);
        var wanted = BigInteger.Min(goal.Amount, graph.Room[back]);
        List<ArcPath> circles = [];
        for (var tries = 0; tries < MaxTries && circles.Delivered() < wanted; tries++)
        {
            var furtherFees = tries == 0 ? BigInteger.Zero : circles.Count * fee.On(1) * tries;
            var needed = BigInteger.Min(Amount.Max.BaseUnits, wanted + fee.On(wanted) + furtherFees);
            var paths = planner.Plan(goal with { Amount = needed, Budget = Budget.Unlimited });
            circles = Goal.BestOf([circles, Close(goal, paths, back, wanted)]);
            if (paths.Delivered() < needed)
                break;
        }
        return circles;
    }

    /// <summary>The peer sends back what it can after its fee. What it would keep beyond that is never sent.</summary>
    private static List<ArcPath> Close(Goal goal, List<ArcPath> paths, int back, BigInteger wanted)
    {
        var fee = goal.Ends.FeeOf(back);
        var isPaidOnce = goal.Split.Rule == FeeRule.OncePerLine;
        var left = BigInteger.Min(wanted, fee.SentOf(paths.Delivered()));

        var circles = new List<ArcPath>();
        var inLaterParts = paths.Delivered();
        foreach (var path in paths)
        {
            // A fee that is paid once comes out of the first parts, which are the largest.
            inLaterParts -= path.Amount;
            var afterFee = isPaidOnce ? BigInteger.Max(0, left - inLaterParts) : fee.SentOf(path.Amount);
            var arriving = BigInteger.Min(left, afterFee);
            circles.Add(ArcPath.Carrying([.. path.Arcs, back], [.. path.CopyCarried(), arriving]));
            left -= arriving;
        }
        return PathTrimming.Trim(goal.Ends, goal.Split.Rule, circles, circles.Delivered());
    }
}
