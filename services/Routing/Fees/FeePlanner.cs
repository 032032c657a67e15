using Tallyway.Routing.Flows;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Fees;

/// <summary>
/// Plans with fees. A fee makes every earlier line of its path carry more, and a flat fee is paid whatever the amount,
/// so the cheapest plan is NP-hard to find. This goes in three steps, and most payments end with the first.
/// <list type="number">
/// <item>If lines that charge nothing carry as much as all lines would, that flow is the answer.</item>
/// <item>
/// A few drafts are made on the whole graph: the free flow, the flow that ignores fees, and the cheapest single path.
/// Each is cut down to what fits with its fees, and filled up along the cheapest paths that are left.
/// </item>
/// <item>The <see cref="Region"/> that the drafts pass through is searched exactly, with every way to split.</item>
/// </list>
/// <para>
/// It is exact where the region is the whole graph and the search ends within its limit. Elsewhere a cheaper or larger
/// plan may lie outside the region. What it reports as the most can always be sent, since a plan falls back on it.
/// </para>
/// </summary>
internal sealed class FeePlanner(int maxHops, Effort effort)
{
    /// <summary>How many of the cheapest paths a draft is filled up with, one at a time.</summary>
    private const int CheapestPaths = 12;

    /// <summary>After those, how many whole flows, which ignore fees.</summary>
    private const int FurtherFlows = 4;

    private readonly CheapestPath _cheapest = new(maxHops, effort);

    public FlowPlanner Flows { get; } = new(maxHops, effort);

    /// <summary>
    /// The cheapest paths that deliver the amount, which may be too dear for the budget. If there are none, the paths
    /// of <see cref="PlanMost"/>.
    /// </summary>
    public List<ArcPath> Plan(Goal goal)
    {
        var flows = FindFlows(goal);
        if (flows.FreeIsBest)
            return flows.Free;

        var isTooMuch = flows.IgnoringFees.Delivered() < goal.Amount;
        var cheapest = isTooMuch ? [] : Search(goal with { Budget = Budget.Unlimited }, flows);
        var isWhole = cheapest.Delivered() == goal.Amount;
        if (isWhole && goal.Budget.Allows(cheapest))
            return cheapest;

        // The flows for an amount that does not fit are those for any larger one.
        var most = isTooMuch ? Search(ForMost(goal), flows) : PlanMost(goal);
        if (most.Delivered() < goal.Amount)
            return isWhole ? cheapest : most;
        return Goal.BestOf([cheapest, PathTrimming.Trim(goal.Ends, goal.Split.Rule, most, goal.Amount)]);
    }

    /// <summary>Paths that deliver as much as can be sent within the budget, whatever the goal's amount.</summary>
    public List<ArcPath> PlanMost(Goal goal)
    {
        var flows = FindFlows(ForMost(goal));
        return flows.FreeIsBest ? flows.Free : Search(ForMost(goal), flows);
    }

    private static Goal ForMost(Goal goal) => goal with { Amount = goal.Budget.Debit.BaseUnits };

    private FirstFlows FindFlows(Goal goal)
    {
        var (ends, split, amount, _) = goal;
        var ignoringFees = Flows.Plan(ends, amount, split.MaxPaths);
        if (!ignoringFees.Exists(path => path.Arcs.Any(ends.Charges)))
            return new FirstFlows(ignoringFees, Free: ignoringFees);
        return new FirstFlows(ignoringFees, Flows.Plan(ends.WithoutFees, ignoringFees.Delivered(), split.MaxPaths));
    }

    private List<ArcPath> Search(Goal goal, FirstFlows flows)
    {
        // If the amount does not fit, only the most is asked for, and fees cannot make that more.
        var fullest = Draft(goal, flows.IgnoringFees);
        var withoutFees = flows.IgnoringFees.Delivered();
        if (withoutFees < goal.Amount && fullest.Delivered() >= withoutFees)
            return fullest;

        List<List<ArcPath>> drafts = [Draft(goal, flows.Free), fullest];
        if (_cheapest.Find(goal.Ends, goal.Amount, floor: goal.Amount) is { } single)
            drafts.Add(Draft(goal, [new ArcPath(single, goal.Amount)]));

        var best = Goal.BestOf(drafts);
        var region = Region.Around(goal.Ends, maxHops, [best, .. drafts]);
        if (!region.HasChoice || new ExactSearch(goal, region, maxHops, effort).Improve(best) is not { } exact)
            return best;
        return Goal.BestOf([best, Finish(goal, exact)]);
    }

    /// <summary>The exact search counts in a coarser unit if amounts are large, and pays each fee once.</summary>
    private List<ArcPath> Finish(Goal goal, List<ArcPath> exact)
    {
        if (goal.Split.Rule == FeeRule.OncePerPart)
            return Draft(goal, exact);

        using var flow = new PricedFlow(goal, effort);
        flow.Adopt(exact);
        foreach (var path in exact)
            flow.Add(path.Arcs, flow.Wanted);
        return flow.Paths;
    }

    private List<ArcPath> Draft(Goal goal, List<ArcPath> start)
    {
        using var flow = new PricedFlow(goal, effort);
        foreach (var path in start)
            flow.Add(path.Arcs, path.Amount);

        for (var round = 0; round < CheapestPaths && flow.CanGrow; round++)
        {
            if (_cheapest.Find(goal.Ends, flow.Wanted, floor: 1, flow.HasPaid) is not { } arcs)
                return flow.Paths;
            flow.Exhaust(arcs);
        }
        for (var round = 0; round < FurtherFlows && flow.CanGrow; round++)
        {
            var before = flow.Wanted;
            foreach (var path in Flows.Plan(goal.Ends, flow.Wanted, goal.Split.MaxPaths))
                flow.Add(path.Arcs, path.Amount);
            if (flow.Wanted == before)
                break;
        }
        return flow.Paths;
    }

    /// <param name="Free">Over the lines that charge nothing, for no more than the other delivers.</param>
    private sealed record FirstFlows(List<ArcPath> IgnoringFees, List<ArcPath> Free)
    {
        public bool FreeIsBest => Free.Delivered() == IgnoringFees.Delivered();
    }
}
