using System.Numerics;
using Tallyway.Routing.Fees;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>An order in a graph. It turns what the planners find into names, amounts and reasons.</summary>
/// <param name="Ends">With only the lines that the order may use.</param>
/// <param name="ReachesOut">Paths may leave the hub. Those that stay within it come first.</param>
internal sealed record RouteSearch(Order Order, Ends Ends, bool ReachesOut)
{
    private bool HasBothEnds => Ends.Source >= 0 && Ends.Target >= 0 && Ends.Source != Ends.Target;

    /// <summary>A circle is planned as far as the peer by whose line it comes back.</summary>
    private string To => Order.Circle?.In ?? Order.To;

    private Ends Within => Ends.Avoiding(ArcFlags.Remote);

    private Ends Across => Ends.Avoiding(ArcFlags.Down);

    private Budget Budget => new(Order.FeeCap, Order.Sizing == Sizing.Debited ? Order.Amount : Amount.Max);

    /// <summary>
    /// A payee on this hub that has an invoice is paid in one step or by locks alone, so that it cannot be paid half
    /// twice. So is one whose amount the route decides: after a restore, nothing would say how much is missing.
    /// </summary>
    private bool MayLeaveHub =>
        ReachesOut && (Names.IsRemote(To) || Order is { Invoice: null, Swap: null, Sizing: Sizing.Delivered });

    public static RouteSearch For(Order order, Graph graph, Network network)
    {
        var ends = new Ends(graph, network.NodeOf(order.From), network.NodeOf(order.Circle?.In ?? order.To));
        var search = new RouteSearch(order, ends, network.ReachesOut);
        return search.HasBothEnds ? search with { Ends = ends with { Graph = search.Restrict(network) } } : search;
    }

    public CapacityAnswer Measure(Planners planners)
    {
        var within = HasBothEnds ? Measure(planners, Within, planners.Booked) : default;
        var across = HasBothEnds && ReachesOut ? Measure(planners, Across, Planners.Locked) : within;

        var sendable = BigInteger.Max(within.Sendable, across.Sendable);
        var restsOnOtherHubs =
            Names.IsRemote(To) || across.Sendable > within.Sendable || across.UpperBound > within.UpperBound;
        return new CapacityAnswer(
            Amount.Clamp(new Balance(sendable)),
            new Balance(across.UpperBound),
            restsOnOtherHubs
        );
    }

    public (Route Route, List<ArcPath> Arcs) Plan(Planners planners)
    {
        var plan = HasBothEnds ? BestPlan(planners) : new Planned([], IsWhole: false);
        if (!plan.IsWhole)
            return (new Route([], ExplainShortfall(planners, plan.Paths)), []);
        if (!IsAffordable(plan))
            return (new Route([], ExplainFees(plan.Paths)), []);
        return (new Route(plan.Paths.ConvertAll(WithNames), Failure: null), plan.Paths);
    }

    /// <summary>Whether a payment to another hub would fit if every link were up.</summary>
    public bool NeedsOnlyLinks(Planners planners) =>
        HasBothEnds && Names.IsRemote(To) && PlanOver(planners, Ends, Planners.Locked).IsWhole;

    private Graph Restrict(Network network)
    {
        var graph = Ends.Graph;
        if (Order.Avoid is { Count: > 0 } avoid)
            graph = graph.Without(avoid.Select(network.FindArc));
        if (Order.Circle is { } circle)
            graph = Circles.Restrict(Ends with { Graph = graph }, network.NodeOf(circle.Out));

        if (Order.Options?.Via is { } via)
        {
            var neighbour = network.NodeOf(via);
            var otherWaysOut = graph.Edges[Ends.Source].ToArray().Where(edge => edge.Node != neighbour);
            graph = graph.Without(otherWaysOut.Select(edge => edge.Arc));
        }
        if (Order.Options?.Path is { } path)
        {
            var nodes = path.Select(network.NodeOf).ToList();
            graph = graph.WithOnly(nodes.Zip(nodes.Skip(1), graph.FindArc));
        }
        return graph;
    }

    private (BigInteger Sendable, BigInteger UpperBound) Measure(Planners planners, Ends ends, Split split)
    {
        var (withoutFees, upperBound) = planners.Fees.Flows.Measure(ends, split.MaxPaths);
        if (ends.Graph.Fees is null)
            return (withoutFees, upperBound);
        return (planners.Fees.PlanMost(new Goal(ends, split, Amount.Max.BaseUnits, Budget)).Delivered(), upperBound);
    }

    private Planned BestPlan(Planners planners)
    {
        var plans = new List<Planned>();
        if (!Names.IsRemote(To))
            plans.Add(PlanOver(planners, Within, Order.AwaitsSecret ? Planners.Held : planners.Booked));
        if (MayLeaveHub && !plans.Exists(IsAffordable))
            plans.Add(PlanOver(planners, Across, Planners.Locked));

        return plans
            .OrderByDescending(IsAffordable)
            .ThenByDescending(plan => plan.IsWhole)
            .ThenByDescending(plan => plan.Paths.Delivered())
            .FirstOrDefault(new Planned([], IsWhole: false));
    }

    private bool IsAffordable(Planned plan) => plan.IsWhole && Budget.Allows(plan.Paths);

    private Planned PlanOver(Planners planners, Ends ends, Split split)
    {
        var goal = new Goal(ends, split, Order.Amount.BaseUnits, Budget);
        if (Order.Sizing == Sizing.All)
            return PlanAll(planners.Fees, goal);
        if (Order.Sizing == Sizing.Debited)
            return PlanDebit(planners.Fees, goal with { Budget = Budget.Unlimited with { Debit = Order.Amount } });

        var paths = Order.Circle is null ? planners.Fees.Plan(goal) : Circles.Plan(planners.Fees, goal);
        return new Planned(paths, IsWhole: paths.Delivered() == goal.Amount);
    }

    /// <summary>The most that the budget allows, by the cheapest way to deliver that.</summary>
    private static Planned PlanAll(FeePlanner planner, Goal goal)
    {
        var most = planner.PlanMost(goal);
        if (most.Fees().IsZero)
            return new Planned(most, IsWhole: most.Count > 0);

        var cheapest = planner.Plan(goal with { Amount = most.Delivered() });
        return new Planned(Goal.BestOf([most, cheapest]), IsWhole: true);
    }

    /// <summary>
    /// Fees come in steps, so some of a debit may buy nothing more. That stays with the payer. But if it is the lines
    /// that carry no more, the debit does not fit.
    /// </summary>
    private static Planned PlanDebit(FeePlanner planner, Goal goal)
    {
        var plan = PlanAll(planner, goal);
        var delivered = plan.Paths.Delivered();
        if (delivered + plan.Paths.Fees() == goal.Budget.Debit.BaseUnits)
            return plan;

        var oneMore = planner.Plan(goal with { Amount = delivered + 1, Budget = Budget.Unlimited });
        if (oneMore.Delivered() <= delivered)
            return plan with { IsWhole = false };

        // If the fees would take it all, the plan for one base unit shows how high they are.
        return delivered.IsZero ? new Planned(oneMore, IsWhole: true) : plan;
    }

    private PaymentPath WithNames(ArcPath path)
    {
        var fees = path.Carried?.Zip(path.Carried.Skip(1), (arriving, leaving) => new Amount(arriving - leaving));
        var accounts = path.Arcs.Select(Ends.Graph.NameOfHead).Prepend(Order.From);
        return new PaymentPath([.. accounts], new Amount(path.Amount), fees?.ToList());
    }

    private Failure ExplainFees(List<ArcPath> paths)
    {
        var delivered = new Amount(paths.Delivered());
        var allowed = Amount.Min(Order.FeeCap.On(delivered), Budget.Debit - delivered);
        var detail = $"The fees come to {paths.Fees()} base units, and the payer allows {allowed}.";
        return new Failure(ProblemCode.FeeTooHigh, detail);
    }

    private Failure ExplainShortfall(Planners planners, List<ArcPath> paths)
    {
        if (IsDisabled(Ends.Source) || IsDisabled(Ends.Target))
        {
            var disabled = IsDisabled(Ends.Source) ? Order.From : To;
            return new Failure(ProblemCode.AccountDisabled, $"The account '{disabled}' is disabled.");
        }
        if (paths.Count == 0 && !(HasBothEnds && planners.Fees.Flows.AreConnected(Ends)))
        {
            var isPinned = Order.Options is { Via: not null } or { Path: not null };
            var how = isPinned ? "by the way that the payer has named" : "within the hop limit";
            return new Failure(
                ProblemCode.NoRoute,
                $"No chain of lines that forward joins '{Order.From}' to '{To}' {how}."
            );
        }

        var isDebit = Order.Sizing == Sizing.Debited;
        var sendable = new Amount(isDebit ? paths.Delivered() + paths.Fees() : paths.Delivered());
        var detail = Order.Sizing switch
        {
            Sizing.All => $"'{Order.From}' can send '{To}' nothing for a fee that it allows.",
            Sizing.Debited => $"'{Order.From}' can spend at most {sendable} base units on '{To}', not {Order.Amount}.",
            _ => $"'{Order.From}' can send '{To}' at most {sendable} base units, not {Order.Amount}.",
        };
        return new Failure(ProblemCode.InsufficientCapacity, detail, sendable);
    }

    private bool IsDisabled(int node) => node >= 0 && Ends.Graph.Disabled[node];

    /// <param name="IsWhole">The paths carry all that the order asks for, whatever their fees.</param>
    private sealed record Planned(List<ArcPath> Paths, bool IsWhole);
}
