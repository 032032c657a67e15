using System.Numerics;
using Tallyway.Routing.Solving;

namespace Tallyway.Routing.Fees;

/// <summary>
/// The variables and rules of a flow with fees over some arcs. It counts in a unit of one or more base units, and
/// rounds room down and fees up, so a flow that fits here fits the real lines.
/// </summary>
internal sealed class FlowProgram
{
    private readonly Dictionary<int, int> _variableOfArc = [];

    /// <param name="mostSpent">No arc need carry more, and none to the payee more than the amount.</param>
    public FlowProgram(Goal goal, List<int> arcs, BigInteger unit, BigInteger mostSpent, BigInteger amount)
    {
        Unit = unit;
        var (graph, source, target) = goal.Ends;
        var surplusOf = new Dictionary<int, Sum>();
        foreach (var arc in arcs)
        {
            var (from, to) = (graph.TailOf(arc), graph.Head[arc]);
            var room = Math.Min(
                UnitsDown(graph.Room[arc]),
                UnitsUp(to == target ? amount : mostSpent + (arcs.Count * unit))
            );
            if (room == 0)
                continue;

            var sent = Program.Add(new Variable(High: room, Step: 1, Urgency.Low));
            var fee = FeeOn(sent, goal.Ends.FeeOf(arc), room);
            _variableOfArc[arc] = sent;
            Hops.Add(sent, 1);
            Fees.Add(fee);

            (to == target ? Delivered : SurplusOf(to)).Add(sent, 1);
            if (from != source)
                SurplusOf(from).Add(sent, -1).Add(fee.Times(-1));
        }

        // Each account takes in what it sends on and what it keeps.
        foreach (var surplus in surplusOf.Values)
            Program.Require(surplus, low: 0, high: 0);
        KeepWithin(goal.Budget, mostSpent);

        Sum SurplusOf(int account)
        {
            surplusOf.TryAdd(account, new Sum());
            return surplusOf[account];
        }
    }

    public IntegerProgram Program { get; } = new();

    public BigInteger Unit { get; }

    public Sum Delivered { get; } = new();

    public Sum Fees { get; } = new();

    /// <summary>
    /// All that crosses any arc. Of two flows that are otherwise as good, the one with less is shorter.
    /// </summary>
    public Sum Hops { get; } = new();

    public double UnitsDown(BigInteger baseUnits) => (double)(baseUnits / Unit);

    public double UnitsUp(BigInteger baseUnits) => UnitsDown(baseUnits + Unit - 1);

    public int VariableOf(int arc) => _variableOfArc[arc];

    /// <summary>What a solution sends over each arc that it uses.</summary>
    public Dictionary<int, BigInteger> InBaseUnits(double[] values) =>
        _variableOfArc
            .Where(arc => Math.Round(values[arc.Value]) > 0)
            .ToDictionary(arc => arc.Key, arc => new BigInteger(Math.Round(values[arc.Value])) * Unit);

    private Sum FeeOn(int sent, Fee fee, double room)
    {
        var paid = new Sum();
        if (!fee.Flat.IsZero)
        {
            // The flat fee buys all of the arc's room or none of it.
            var bought = Program.Add(new Variable(High: room, Step: room, Urgency.High));
            Program.Require(new Sum().Add(bought, 1).Add(sent, -1), low: 0);
            paid.Add(bought, UnitsUp(fee.Flat.BaseUnits) / room);
        }
        if (fee.PerMillion > 0)
        {
            // A whole number that is at least the share is the share rounded up.
            var rate = (double)fee.PerMillion / FeeCap.Million;
            var share = Program.Add(new Variable(High: Math.Ceiling(room * rate), Step: 1, Urgency.Middle));
            Program.Require(new Sum().Add(share, 1).Add(sent, -rate), low: 0);
            paid.Add(share, 1);
        }
        return paid;
    }

    private void KeepWithin(Budget budget, BigInteger mostSpent)
    {
        if (budget.Debit.BaseUnits <= mostSpent)
            Program.Require(new Sum().Add(Delivered).Add(Fees), high: UnitsDown(budget.Debit.BaseUnits));
        if (budget.Fees.Most is { } most && most.BaseUnits < mostSpent)
            Program.Require(Fees, high: UnitsDown(most.BaseUnits));
        if (budget.Fees.PerMillion is { } perMillion)
            Program.Require(Delivered.Times((double)perMillion / FeeCap.Million).Add(Fees.Times(-1)), low: 0);
    }
}
