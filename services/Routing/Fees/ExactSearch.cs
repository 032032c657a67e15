using System.Numerics;
using Tallyway.Routing.Flows;
using Tallyway.Routing.Graphs;
using Tallyway.Routing.Solving;

namespace Tallyway.Routing.Fees;

/// <summary>
/// Writes a payment over a region as an integer program, and solves it. It is a flow with losses and fixed charges:
/// each account takes in what it sends on and its fees. The solver works in floating point, so it only suggests a flow.
/// That counts once <see cref="PathDecomposition"/> has rebuilt it in whole base units.
/// </summary>
internal sealed class ExactSearch(Goal goal, Region region, int maxHops, Effort effort)
{
    /// <summary>Beyond this, floating point no longer tells whole numbers apart with room for its errors.</summary>
    private const long MaxUnits = 10_000_000;

    /// <summary>A plan that saves a smaller share of the fees is not looked for.</summary>
    private const double FeeTolerance = 0.001;

    /// <summary>The same for delivering more, where the unit is coarser than a base unit.</summary>
    private const double AmountTolerance = 1e-6;

    private readonly Graph _graph = goal.Ends.Graph;
    private List<ArcPath>? _found;

    /// <summary>Null if it finds nothing that delivers more than a plan, or all of the amount for less.</summary>
    public List<ArcPath>? Improve(List<ArcPath> plan)
    {
        var isWhole = plan.Delivered() == goal.Amount;
        if (isWhole)
        {
            MinimiseFees(goal.Amount, below: plan.Fees());
            return _found;
        }

        if (goal.Amount <= MostArriving() && goal.Amount < goal.Budget.Debit.BaseUnits)
            MinimiseFees(goal.Amount, below: null);
        if (_found is null)
            MaximiseDelivered(above: plan.Delivered());
        return _found;
    }

    private void MinimiseFees(BigInteger amount, BigInteger? below)
    {
        var flow = Write(amount, maxFees: below);
        flow.Program.Require(flow.Delivered, low: flow.UnitsUp(amount), high: flow.UnitsUp(amount));

        var toBeat = below is { } fees ? flow.UnitsUp(fees) : double.PositiveInfinity;
        Solve(flow, objective: flow.Fees, toBeat, FeeTolerance);
    }

    private void MaximiseDelivered(BigInteger above)
    {
        var amount = BigInteger.Min(goal.Amount, MostArriving());
        var flow = Write(amount, maxFees: null);
        flow.Program.Require(flow.Delivered, low: 1, high: flow.UnitsDown(amount));

        var tolerance = flow.Unit.IsOne ? 0 : AmountTolerance;
        Solve(flow, objective: flow.Delivered.Times(-1), toBeat: -flow.UnitsDown(above), tolerance);
    }

    /// <summary>No more than can leave the payer, or enter the payee.</summary>
    private BigInteger MostArriving() =>
        BigInteger.Min(RoomOfArcs(arc => _graph.Head[arc] == goal.Ends.Target), MostLeaving());

    private BigInteger MostLeaving() =>
        BigInteger.Min(goal.Budget.Debit.BaseUnits, RoomOfArcs(arc => _graph.TailOf(arc) == goal.Ends.Source));

    private BigInteger RoomOfArcs(Func<int, bool> isCounted) =>
        region.Arcs.Where(isCounted).Aggregate(BigInteger.Zero, (sum, arc) => sum + _graph.Room[arc]);

    private FlowProgram Write(BigInteger amount, BigInteger? maxFees)
    {
        var allowed = goal.Budget.Fees.On(Amount.Clamp(new Balance(amount))).BaseUnits;
        var affordable = BigInteger.Min(BigInteger.Min(maxFees ?? allowed, allowed), MostLeaving());
        var arcs = region.Arcs.FindAll(arc => goal.Ends.FeeOf(arc).On(1) <= affordable);
        var mostSpent = BigInteger.Min(MostLeaving(), BigInteger.Min(amount + affordable, WithAllFees(amount, arcs)));

        // Powers of ten keep round amounts exact.
        var unit = BigInteger.One;
        while (mostSpent / unit > MaxUnits)
            unit *= 10;
        return new FlowProgram(goal, arcs, unit, mostSpent, amount);
    }

    /// <summary>What an amount would cost if it paid every flat fee, and the highest share on every hop.</summary>
    private BigInteger WithAllFees(BigInteger amount, List<int> arcs)
    {
        var fees = arcs.ConvertAll(goal.Ends.FeeOf);
        var highest = new Fee(Amount.Zero, fees.Select(fee => fee.PerMillion).DefaultIfEmpty().Max());
        var spent = fees.Aggregate(amount, (sum, fee) => sum + fee.On(1));
        for (var hop = 1; hop < maxHops; hop++)
            spent += highest.On(spent);
        return spent;
    }

    private void Solve(FlowProgram flow, Sum objective, double toBeat, double tolerance)
    {
        var search = new BranchAndBound(flow.Program, objective, flow.Hops, effort) { Tolerance = tolerance };
        search.Minimise(toBeat, values => Check(flow, values));
    }

    /// <summary>
    /// The program knows nothing of the hop limit. A path that is too long must lose one of its arcs.
    /// </summary>
    private Review Check(FlowProgram flow, double[] values)
    {
        var crossing = flow.InBaseUnits(values);
        var arriving = crossing.Where(arc => _graph.Head[arc.Key] == goal.Ends.Target);
        var delivered = BigInteger.Min(goal.Amount, arriving.Aggregate(BigInteger.Zero, (sum, arc) => sum + arc.Value));
        if (delivered.IsZero || PathDecomposition.Of(goal.Ends, crossing, delivered) is not { } paths)
            return Review.Rejected;

        var longest = paths.MaxBy(path => path.Arcs.Length).Arcs;
        if (longest.Length > maxHops)
            return new Review(IsAccepted: false, OneMustBeZero: Array.ConvertAll(longest, flow.VariableOf));
        if (paths.Count > goal.Split.MaxPaths || !goal.Budget.Allows(paths))
            return Review.Rejected;

        _found = paths;
        return Review.Accepted;
    }
}
