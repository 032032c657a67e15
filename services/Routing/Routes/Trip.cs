using System.Numerics;
using Tallyway.Routing.Flows;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>A payment that leaves the hub holds a lock for each of its paths, so it may have fewer.</summary>
internal sealed class Planners(int maxHops, int? maxPaths = null)
{
    public Tolls Within { get; } = new(maxHops, maxPaths ?? Limits.PathsPerPayment);

    public Tolls Across { get; } = new(maxHops, Limits.PartsPerPayment);
}

/// <summary>A payer and a payee in a graph. It turns what the planners find into names, amounts and reasons.</summary>
/// <param name="ReachesOut">Paths may leave the hub. Those that stay within it come first.</param>
internal sealed record Trip(Graph Graph, string From, int Source, string To, int Target, bool ReachesOut)
{
    /// <summary>For a circle: the arc from the target back to the source, which ends each path. Negative if it cannot be used.</summary>
    private int? Home { get; init; }

    private bool HasBothEnds => Source >= 0 && Target >= 0 && Source != Target;

    private Graph Within => Graph with { Avoid = ArcFlags.Remote };

    private Graph Across => Graph with { Avoid = ArcFlags.Down };

    public static Trip In(Graph graph, Network network, string from, string to) =>
        new(graph, from, network.NodeOf(from), to, network.NodeOf(to), network.ReachesOut);

    /// <summary>Makes it a circle: out by the line to one neighbour alone, on to the target, and home from there.</summary>
    public Trip Around(int? first)
    {
        if (first is null || !HasBothEnds)
            return this;
        var home = Graph.Arcs.Find(Target, Source);
        var closed = Graph
            .Edges[Source]
            .ToArray()
            .Where(edge => edge.Node != first || edge.Node == Target)
            .Concat(Graph.Edges[Target].ToArray().Where(edge => !Graph.Flags[edge.Arc].HasFlag(ArcFlags.TailForwards)));
        return this with
        {
            Graph = Graph.Without(closed.Select(edge => edge.Arc)),
            Home = home >= 0 && Graph.IsPassable(home, Target, Source, source: -1, Source) ? home : -1,
        };
    }

    public CapacityAnswer Measure(Planners planners)
    {
        var within = HasBothEnds ? planners.Within.Measure(Within, Source, Target) : default;
        var across = HasBothEnds && ReachesOut ? planners.Across.Measure(Across, Source, Target) : within;
        return new CapacityAnswer(
            Amount.Clamp(new Balance(BigInteger.Max(within.Sendable, across.Sendable))),
            new Balance(across.UpperBound),
            Estimate: Names.IsRemote(To) || across.Sendable > within.Sendable || across.UpperBound > within.UpperBound
        );
    }

    public (Route Route, List<ArcPath> Arcs) Plan(Planners planners, Order order)
    {
        var amount = order.Amount.BaseUnits + (Home >= 0 ? Graph.FeeOf(Home.Value).On(order.Amount.BaseUnits) : 0);
        var paths = HasBothEnds && !Names.IsRemote(To) ? planners.Within.Plan(Within, Source, Target, amount) : [];

        // An invoice is paid in one step or by locks alone, so that it cannot be paid half twice.
        var mayLeave = HasBothEnds && ReachesOut && ((order.Invoice ?? order.Swap) is null || Names.IsRemote(To));
        if (
            mayLeave
            && Planner.Total(paths) < amount
            && planners.Across.Plan(Across, Source, Target, amount) is var across
            && Planner.Total(across) > Planner.Total(paths)
        )
        {
            paths = across;
        }

        paths = Home is { } home ? BringHome(paths, home, order.Amount.BaseUnits) : paths;
        var (found, fee) = (new Amount(Planner.Total(paths)), Balance.Sum(paths.Select(path => new Balance(path.Fee))));
        return found < order.Amount ? (new Route([], Explain(planners, order.Amount, found)), [])
            : fee > order.FeeLimit()
                ? (
                    new Route(
                        [],
                        new Failure(
                            ProblemCode.FeeTooHigh,
                            $"The fees come to {fee} base units, and the payer allows {order.FeeLimit()}."
                        )
                    ),
                    []
                )
            : (new Route(paths.ConvertAll(Name), null), paths);
    }

    /// <summary>Whether a payment to another hub would fit if every link were up.</summary>
    public bool NeedsOnlyLinks(Planners planners, Order order) =>
        HasBothEnds
        && Names.IsRemote(To)
        && planners.Across.Plan(Graph, Source, Target, order.Amount.BaseUnits) is var paths
        && Planner.Total(Home is { } home ? BringHome(paths, home, order.Amount.BaseUnits) : paths)
            == order.Amount.BaseUnits;

    /// <summary>The last line's fee was planned for one path. Several would each pay its flat part, and fall short.</summary>
    private List<ArcPath> BringHome(List<ArcPath> paths, int home, BigInteger wanted)
    {
        var (circles, room) = (new List<ArcPath>(), home < 0 ? 0 : BigInteger.Min(Graph.Room[home], wanted));
        foreach (var path in paths)
        {
            if (BigInteger.Min(Graph.FeeOf(Math.Max(home, 0)).SentOf(path.Amount), room) is not { Sign: > 0 } arriving)
                continue;
            room -= arriving;
            circles.Add(
                new ArcPath(
                    [.. path.Arcs, home],
                    arriving,
                    path.CarriedOn(0) == arriving
                        ? null
                        : [.. path.Arcs.Select((_, hop) => path.CarriedOn(hop)), arriving]
                )
            );
        }

        return circles;
    }

    private PaymentPath Name(ArcPath path) =>
        new(
            [From, .. path.Arcs.Select(arc => Graph.Names[Graph.Head[arc]])],
            new Amount(path.Amount),
            path.Carried?.Zip(path.Carried.Skip(1), (arriving, leaving) => new Amount(arriving - leaving)).ToList()
        );

    private Failure Explain(Planners planners, Amount amount, Amount sendable)
    {
        if (IsDisabled(Source) || IsDisabled(Target))
        {
            return new Failure(
                ProblemCode.AccountDisabled,
                $"The account '{(IsDisabled(Source) ? From : To)}' is disabled."
            );
        }
        if (sendable.IsZero && !(HasBothEnds && planners.Within.Planner.AreConnected(Graph, Source, Target)))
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

    private bool IsDisabled(int node) => node >= 0 && Graph.Disabled[node];
}
