namespace Tallyway.Messages;

/// <summary>Transfers from creditors to their debtors that leave every account's total as it is.</summary>
/// <param name="Closers">
/// The accounts whose new debt closed the circles. None, for a clearing that was asked for.
/// </param>
[Named("clearing.plan")]
public sealed record ClearingPlan(IReadOnlyList<Transfer> Transfers, IReadOnlyList<string> Closers) : Message
{
    /// <summary>The fall in the sum of all debts.</summary>
    public Balance Total => Transfers.SumOf(transfer => transfer.Amount);

    public override int Weigh() => 1 + (Transfers.Count / 10);
}

/// <summary>Asks Routing for the plan that clears the most, over circles of any length.</summary>
[Named("clearing.optimise")]
public sealed record PlanClearing : Request<ClearingPlan>, IFresh;

/// <summary>From the directory to Routing, once a second, for each asset that clears by itself.</summary>
[Named("clearing.find_circles")]
public sealed record FindCircles : Message;

/// <summary>From Routing's search back to Routing, with the arcs that it found a circle through.</summary>
[Named("clearing.circles_found")]
public sealed record CirclesFound(ClearingPlan Plan, IReadOnlyList<int> Arcs) : Message;

/// <summary>Clears as much of a plan as still fits the books.</summary>
[Named("clearing.clear")]
public sealed record ClearDebts(CommandKey Key, ClearingPlan Plan) : Command<Cleared>(Key)
{
    public override int Weigh() => Plan.Weigh();
}

[Named("clearing.cleared")]
public sealed record Cleared(Balance Total, int Lines) : Message
{
    /// <summary>That of its report. Null if it set nothing off.</summary>
    public long? Id { get; init; }
}

[Named("ledger.debts_cleared")]
public sealed record DebtsCleared(ClearingPlan Plan, DateTimeOffset At) : MoneyEvent, ITimed
{
    public override IEnumerable<Transfer> Moved() => Plan.Transfers;

    public override int Weigh() => Plan.Weigh();
}
