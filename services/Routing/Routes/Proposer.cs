using Tallyway.Routing.Announcing;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>
/// Turns requests into proposals to the ledger. It plans as if every route that it has handed out were booked, so
/// payments in flight do not collide, and they come out as if they had been made one after another.
/// <para>
/// A search runs on the partition's thread for a few milliseconds at most. One that needs longer starts again beside
/// it, on a copy of the graph, and only the later payments of its own sequence wait for it.
/// </para>
/// </summary>
internal sealed class Proposer(Address ledger, Network network, OtherPages pages, LostAnnouncements lost, int maxHops)
{
    /// <summary>Of <see cref="Flows.Effort"/>. About 3 ms.</summary>
    public const long StepsOnPartition = 250_000;

    /// <summary>A row of a batch gets more, since a search that starts again holds up all the rows behind it.</summary>
    private const int StepsFactorInSequence = 4;

    /// <summary>
    /// What is planned on a copy may no longer fit once it is found. A payment that has lost that race so often is
    /// planned on the partition however long that takes, or busy lines could keep it pending for ever.
    /// </summary>
    private const int LastAttemptBeside = 5;

    private readonly Reservations _reservations = new(network);
    private readonly HardSearches _hard = new();
    private readonly Planners _planners = new(maxHops);
    private readonly Planners _plannersBeside = new(maxHops);
    private volatile bool _isSearchingBeside;

    /// <summary>The state of the ledger that the network mirrors.</summary>
    public LedgerMark Mark { get; set; }

    public required long Steps { get; init; }

    public Decision Take(RouteRequest request, DateTimeOffset now) =>
        _hard.TryQueue(request) ? Decision.None : Answer(request, now);

    public Decision TakeFound(RoutesFound found, DateTimeOffset now)
    {
        if (_hard.Finish(found.Request) is not { } request)
            return Decision.None;

        // A search from before this partition was loaded again may have used announcements that are lost now.
        var hops = found.Routes.SelectMany(route => route.Paths).SelectMany(path => path.Hops());
        return hops.All(hop => network.FindArc(hop.Line) >= 0) ? Propose(request, found, now) : Answer(request, now);
    }

    /// <summary>Answers a request that had to wait, or starts the next hard search.</summary>
    public Decision? Continue(DateTimeOffset now)
    {
        if (_hard.TakeResumed() is { } resumed)
            return Answer(resumed, now);
        if (_hard.Start(now, _isSearchingBeside) is not { } request)
            return null;

        var expected = network.Expected.Freeze();
        var booked = NeedsBookedState(request)
            ? expected with
            {
                Room = network.Booked.Room.Copy(expected.ArcCount),
            }
            : null;
        var search = SearchFor(request, expected, booked);
        return new Computation(_ => RunBeside(search));
    }

    public void Release(Guid payment) => _reservations.Release(payment);

    public void Expire(DateTimeOffset now) => _reservations.Expire(now);

    /// <summary>On another thread.</summary>
    private RoutesFound RunBeside(RequestSearch search)
    {
        lock (_plannersBeside)
        {
            _isSearchingBeside = true;
            try
            {
                return search.Run(_plannersBeside);
            }
            finally
            {
                _isSearchingBeside = false;
            }
        }
    }

    private Decision Answer(RouteRequest request, DateTimeOffset now)
    {
        if (HandedOutFor(request, now) is { } routes)
            return Send(Booking(request, routes, now));

        var search = SearchFor(request, network.Expected, NeedsBookedState(request) ? network.Booked : null);
        if (_planners.Effort.Within(StepsFor(request), () => search.Run(_planners)) is { } found)
            return Propose(request, found, now);

        _hard.Add(request);
        return Decision.None;
    }

    private long StepsFor(RouteRequest request)
    {
        if (request.Attempt > LastAttemptBeside)
            return long.MaxValue;
        return request.Orders[0].Sequence is null ? Steps : StepsFactorInSequence * Steps;
    }

    private bool NeedsBookedState(RouteRequest request) => request.IsFresh && !_reservations.IsEmpty;

    private RequestSearch SearchFor(RouteRequest request, Graph expected, Graph? booked) =>
        new(request, network, Mark.With(_reservations.Checksum), expected, booked);

    /// <summary>
    /// Null unless each of its orders still has a route. Some alone would stand in the way of a new plan.
    /// </summary>
    private List<Route>? HandedOutFor(RouteRequest request, DateTimeOffset now)
    {
        var kept = request.Orders.Select(order => _reservations.Renew(order.Payment, now));
        var routes = kept.OfType<IReadOnlyList<PaymentPath>>()
            .Select(paths => new Route(paths, Failure: null))
            .ToList();
        if (routes.Count == request.Orders.Count)
            return routes;

        foreach (var order in request.Orders)
            _reservations.Release(order.Payment);
        return null;
    }

    private Decision Propose(RouteRequest request, RoutesFound found, DateTimeOffset now)
    {
        if (found.Misfit is { } misfit)
            return Send(Refusal(request, misfit, found, now));

        foreach (var (order, route) in request.Orders.Zip(found.Routes))
            _reservations.Add(order.Payment, route.Paths, now);
        return Send(Booking(request, found.Routes, now));
    }

    private Message Booking(RouteRequest request, IReadOnlyList<Route> routes, DateTimeOffset now)
    {
        if (request.Batch is { } batch)
            return new BookBatch(batch, routes);

        var paths = routes[0].Paths;
        return new BookPayment(request.Orders[0], request.Attempt, paths, pages.MarginsOn(paths)) { At = now };
    }

    private Message Refusal(RouteRequest request, Misfit misfit, RoutesFound found, DateTimeOffset now)
    {
        if (request.Batch is { } batch)
            return new DeclineBatch(batch, misfit, found.Assumes);

        // The route may be in an announcement that a restart has lost. The Payments service asks again.
        var mayBeAnnounced = misfit.Failure.Code != ProblemCode.AccountDisabled && lost.MayStillCome(now);
        if (found.NeedsOnlyLinks || mayBeAnnounced)
            return new AwaitLink(request.Orders[0], request.Attempt) { At = now };
        return new DeclinePayment(request.Orders[0], request.Attempt, misfit.Failure, found.Assumes) { At = now };
    }

    private Decision Send(Message proposal) => Decision.None.AndSend(ledger, proposal);
}
