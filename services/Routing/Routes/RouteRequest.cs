namespace Tallyway.Routing.Routes;

/// <summary>What Routing has been asked to find routes for: one payment, or a batch that settles as one.</summary>
/// <param name="IsFresh">The mirror has caught up with a state that the ledger had after the request began.</param>
internal sealed record RouteRequest(Guid Id, IReadOnlyList<Order> Orders, int Attempt, bool IsFresh)
{
    public FindBatchRoutes? Batch { get; private init; }

    /// <summary>Requests in one sequence are answered in order. A payment that is in none has its own.</summary>
    public Guid Sequence => Orders[0].Sequence ?? Id;

    public static RouteRequest Of(FindRoute find) => new(find.Order.Payment, [find.Order], Attempt: 1, IsFresh: false);

    public static RouteRequest Of(FindRouteAgain again) =>
        new(again.Order.Payment, [again.Order], again.Attempt, IsFresh: true);

    public static RouteRequest Of(FindBatchRoutes batch) =>
        new(batch.Batch, batch.Orders, batch.Attempt, IsFresh: true) { Batch = batch };
}
