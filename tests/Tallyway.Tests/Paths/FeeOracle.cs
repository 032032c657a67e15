using Google.OrTools.Sat;
using Tallyway.Messages;

namespace Tallyway.Tests.Paths;

/// <summary>
/// The right answers with fees, from OR-Tools' exact solver. Each account takes in what it sends on and its fees, and
/// charges a line's fee once.
/// </summary>
internal sealed class FeeOracle(List<Line> lines, string from, string to)
{
    private const long Million = 1_000_000;

    /// <summary>Null if the amount does not fit.</summary>
    public long? LeastFee(long amount)
    {
        var (model, delivered, fees) = Write();
        model.Add(delivered == amount);
        model.Minimize(fees);
        return Solve(model, fees);
    }

    public long MostDelivered(long? maxFee = null, long? maxDebit = null)
    {
        var (model, delivered, fees) = Write();
        model.Add(fees <= (maxFee ?? int.MaxValue));
        model.Add(delivered + fees <= (maxDebit ?? int.MaxValue));
        model.Maximize(delivered);
        return Solve(model, delivered)!.Value;
    }

    private static long? Solve(CpModel model, LinearExpr result)
    {
        using var solver = new CpSolver { StringParameters = "num_workers:1 linearization_level:2" };
        var status = solver.Solve(model);
        Assert.True(status is CpSolverStatus.Optimal or CpSolverStatus.Infeasible, $"The solver says {status}.");
        return status == CpSolverStatus.Optimal ? solver.Value(result) : null;
    }

    private static LinearExpr FeeOn(CpModel model, IntVar sent, long room, Fee fee)
    {
        var isUsed = model.NewBoolVar("");
        var share = model.NewIntVar(0, room, "");
        model.Add(sent <= isUsed * room);
        model.Add(isUsed <= sent);
        model.AddLinearConstraint((share * Million) - (sent * fee.PerMillion), 0, Million - 1);
        return share + (isUsed * (long)fee.Flat.BaseUnits);
    }

    private bool CanCarry(Line line) =>
        line.SendRoom.Sign > 0
        && line.Me.Account != to
        && line.Peer.Account != from
        && (line.Me.Forwards || line.Me.Account == from)
        && (line.Peer.Forwards || line.Peer.Account == to);

    private (CpModel Model, LinearExpr Delivered, LinearExpr Fees) Write()
    {
        var model = new CpModel();
        var fees = LinearExpr.NewBuilder();
        var surplus = new Dictionary<string, LinearExprBuilder> { [to] = LinearExpr.NewBuilder() };
        foreach (var line in lines.SelectMany(line => new[] { line, line.SeenBy(line.Peer.Account) }).Where(CanCarry))
        {
            var room = (long)line.SendRoom.BaseUnits;
            var sent = model.NewIntVar(0, room, "");
            SurplusOf(line.Peer.Account).Add(sent);
            if (line.Me.Account == from)
                continue;

            var fee = FeeOn(model, sent, room, line.Me.Fee);
            fees.Add(fee);
            SurplusOf(line.Me.Account).AddTerm(sent + fee, -1);
        }
        foreach (var (_, ofForwarder) in surplus.Where(account => account.Key != to))
            model.Add(ofForwarder == 0);
        return (model, surplus[to], fees);

        LinearExprBuilder SurplusOf(string account) =>
            surplus.GetValueOrDefault(account) ?? (surplus[account] = LinearExpr.NewBuilder());
    }
}
