using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>All the searching for one request. Given frozen graphs, it can run on any thread.</summary>
internal sealed class RequestSearch
{
    private readonly RouteRequest _request;
    private readonly LedgerMark _assumes;
    private readonly List<RouteSearch> _expected;
    private readonly List<RouteSearch>? _booked;

    /// <param name="expected">
    /// With the routes that were handed out, which is the state that the mark stands for.
    /// </param>
    /// <param name="booked">Without them. Null if there are none, or if the request is not fresh.</param>
    public RequestSearch(RouteRequest request, Network network, LedgerMark assumes, Graph expected, Graph? booked)
    {
        _request = request;
        _assumes = assumes;
        _expected = SearchesIn(expected);
        _booked = booked is null ? null : SearchesIn(booked);

        // A batch is booked in one step, which only paths within the hub can be.
        List<RouteSearch> SearchesIn(Graph graph) =>
            [
                .. request
                    .Orders.Select(order => RouteSearch.For(order, graph, network))
                    .Select(search => request.Batch is null ? search : search with { ReachesOut = false }),
            ];
    }

    public RoutesFound Run(Planners planners)
    {
        var found = PlanInOrder(_expected, planners);
        if (found.Misfit is not { } misfit)
            return found;
        if (misfit.Failure.Code != ProblemCode.FeeTooHigh && _expected[misfit.Index].NeedsOnlyLinks(planners))
            return found with { NeedsOnlyLinks = true };

        // While lines keep changing, no forecast of the ledger may ever be right. A state that it really had is proof.
        var inBookedState = _booked is null ? found : PlanInOrder(_booked, planners);
        var isCertain = _request.IsFresh && inBookedState.Misfit is not null;
        return isCertain ? inBookedState : found with { Assumes = _assumes };
    }

    /// <summary>Each as if those before it were booked.</summary>
    private RoutesFound PlanInOrder(List<RouteSearch> searches, Planners planners)
    {
        using var loan = new RoomLoan(searches[0].Ends.Graph);
        var routes = new List<Route>();
        foreach (var (index, search) in searches.Index())
        {
            var (route, arcs) = search.Plan(planners);
            if (route.Failure is { } failure)
                return new RoutesFound(_request.Id, Routes: [], new Misfit(index, failure));
            routes.Add(route);
            if (routes.Count < searches.Count)
                arcs.ForEach(loan.Book);
        }
        return new RoutesFound(_request.Id, routes);
    }
}
