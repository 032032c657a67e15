using System.Numerics;
using Tallyway.Routing.Flows;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>A payer and a payee in a graph. It turns what the planners find into names, amounts and reasons.</summary>
/// <param name="ReachesOut">Paths may leave the hub. Those that stay within it come first.</param>
internal sealed record RouteSearch(Graph Graph, string From, int Source, string To, int Target, bool ReachesOut)
{
    /// <summary>The payment goes on from the target back to the source.</summary>
    private bool IsCircle { get; init; }

    /// <summary>The arc by which it does. Null if that line cannot be used.</summary>
    private int? ClosingArc { get; init; }

    private bool HasBothEnds => Source >= 0 && Target >= 0 && Source != Target;

    private Graph Within => Graph with { Avoid = ArcFlags.Remote };

    private Graph Across => Graph with { Avoid = ArcFlags.Down };

    public static RouteSearch In(Graph graph, Network network, string from, string to) =>
        new(graph, from, network.NodeOf(from), to, network.NodeOf(to), network.ReachesOut);

    /// <summary>
    /// Makes it a circle: out by the line to one neighbour alone, on to the target, and back from there.
    /// </summary>
    public RouteSearch AsCircle(int neighbour)
    {
        if (!HasBothEnds)
            return this;

        // The target is no payee here, so it must forward on the line by which the payment reaches it.
        var otherWaysOut = Graph.Edges[Source].ToArray().Where(edge => edge.Node != neighbour || edge.Node == Target);
        var notForwarded = Graph
            .Edges[Target]
            .ToArray()
            .Where(edge => !Graph.Flags[edge.Arc].HasFlag(ArcFlags.TailForwards));
        var closed = otherWaysOut.Concat(notForwarded).Select(edge => edge.Arc);

        var back = Graph.Arcs.Find(Target, Source);
        var isUsable = back >= 0 && Graph.IsPassable(back, Target, Source, source: -1, target: Source);
        return this with { Graph = Graph.Without(closed), IsCircle = true, ClosingArc = isUsable ? back : null };
    }

    public CapacityAnswer Measure(Planners planners)
    {
        var within = HasBothEnds ? planners.Within.Measure(Within, Source, Target) : default;
        var across = HasBothEnds && ReachesOut ? planners.Across.Measure(Across, Source, Target) : within;

        var sendable = BigInteger.Max(within.Sendable, across.Sendable);
        var restsOnOtherHubs =
            Names.IsRemote(To) || across.Sendable > within.Sendable || across.UpperBound > within.UpperBound;
        return new CapacityAnswer(
            Amount.Clamp(new Balance(sendable)),
            new Balance(across.UpperBound),
            restsOnOtherHubs
        );
    }

    public (Route Route, List<ArcPath> Arcs) Plan(Planners planners, Order order)
    {
        var paths = CloseCircle(PathsToTarget(planners, order), order.Amount.BaseUnits);

        var found = new Amount(Planner.Total(paths));
        if (found < order.Amount)
            return (new Route([], Explain(planners, order.Amount, found)), []);

        var fee = paths.SumOf(path => new Balance(path.Fee));
        if (fee > order.FeeLimit())
        {
            var detail = $"The fees come to {fee} base units, and the payer allows {order.FeeLimit()}.";
            return (new Route([], new Failure(ProblemCode.FeeTooHigh, detail)), []);
        }
        return (new Route(paths.ConvertAll(WithNames), Failure: null), paths);
    }

    /// <summary>Whether a payment to another hub would fit if every link were up.</summary>
    public bool NeedsOnlyLinks(Planners planners, Order order)
    {
        if (!HasBothEnds || !Names.IsRemote(To))
            return false;
        var amount = order.Amount.BaseUnits;
        var paths = planners.Across.Plan(Graph, Source, Target, amount);
        return Planner.Total(CloseCircle(paths, amount)) == amount;
    }

    private List<ArcPath> PathsToTarget(Planners planners, Order order)
    {
        if (!HasBothEnds)
            return [];
        var amount = order.Amount.BaseUnits;
        if (ClosingArc is { } closing)
            amount += Graph.FeeOf(closing).On(amount);

        var within = Names.IsRemote(To) ? [] : planners.Within.Plan(Within, Source, Target, amount);

        // An invoice is paid in one step or by locks alone, so that it cannot be paid half twice.
        var mayLeave = ReachesOut && (order.LockingInvoice is null || Names.IsRemote(To));
        if (!mayLeave || Planner.Total(within) >= amount)
            return within;

        var across = planners.Across.Plan(Across, Source, Target, amount);
        return Planner.Total(across) > Planner.Total(within) ? across : within;
    }

    /// <summary>
    /// The last line's fee was planned for one path. Several would each pay its flat part, and fall short.
    /// </summary>
    private List<ArcPath> CloseCircle(List<ArcPath> paths, BigInteger wanted)
    {
        if (!IsCircle)
            return paths;
        if (ClosingArc is not { } closing)
            return [];

        var circles = new List<ArcPath>();
        var room = BigInteger.Min(Graph.Room[closing], wanted);
        foreach (var path in paths)
        {
            var arriving = BigInteger.Min(Graph.FeeOf(closing).SentOf(path.Amount), room);
            if (arriving.Sign <= 0)
                continue;
            room -= arriving;

            var isFree = path.CarriedOn(0) == arriving;
            BigInteger[]? carried = isFree ? null : [.. path.Arcs.Select((_, hop) => path.CarriedOn(hop)), arriving];
            circles.Add(new ArcPath([.. path.Arcs, closing], arriving, carried));
        }
        return circles;
    }

    private PaymentPath WithNames(ArcPath path)
    {
        var fees = path.Carried?.Zip(path.Carried.Skip(1), (arriving, leaving) => new Amount(arriving - leaving));
        return new PaymentPath([From, .. path.Arcs.Select(Graph.NameOfHead)], new Amount(path.Amount), fees?.ToList());
    }

    private Failure Explain(Planners planners, Amount amount, Amount sendable)
    {
        if (IsDisabled(Source) || IsDisabled(Target))
        {
            var disabled = IsDisabled(Source) ? From : To;
            return new Failure(ProblemCode.AccountDisabled, $"The account '{disabled}' is disabled.");
        }
        if (sendable.IsZero && !AreConnected(planners))
        {
            return new Failure(
                ProblemCode.NoRoute,
                $"No chain of lines that forward joins '{From}' to '{To}' within the hop limit."
            );
        }
        return new Failure(
            ProblemCode.InsufficientCapacity,
            $"'{From}' can send '{To}' at most {sendable} base units, not {amount}.",
            sendable
        );
    }

    private bool AreConnected(Planners planners) =>
        HasBothEnds && planners.Within.Planner.AreConnected(Graph, Source, Target);

    private bool IsDisabled(int node) => node >= 0 && Graph.Disabled[node];
}
