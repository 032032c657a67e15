using System.Text.Json.Serialization;
using Tallyway.Routing.Announcing;
using Tallyway.Routing.Clearing;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>
/// Proposes how each payment of one asset should end. It plans as if every route that it has handed out were booked, so
/// payments in flight do not collide, and they come out as if they had been made one after another. Accounting has the
/// last word.
/// </summary>
internal sealed class Router : Core, ISnapshotted
{
    private const int TicksBetweenComparisons = 5;

    private readonly Address _ledger;
    private readonly Network _network = new();
    private readonly SwapOffers _offers = new();
    private readonly LostAnnouncements _lost = new();
    private readonly Reservations _reservations;
    private readonly AutoClearing _clearing;
    private readonly OwnPages _ownPages;
    private readonly OtherPages _otherPages;
    private readonly Planners _planners;

    /// <summary>Used beside the partition, by one query at a time.</summary>
    private readonly Planners _queryPlanners;
    private Graph? _frozen;
    private long _version;
    private LedgerMark _mark;
    private long _ticksWithPeers;

    public Router(Address self, string hub, int maxHops)
    {
        _ledger = self.At(Service.Accounting);
        _reservations = new Reservations(_network);
        _clearing = new AutoClearing(_network, _ledger);
        _ownPages = new OwnPages(_network, _offers, hub, self.Partition.Name);
        _otherPages = new OtherPages(_network, _offers, hub);
        _planners = new Planners(maxHops);
        _queryPlanners = new Planners(maxHops);
        Sources = [new Source(_ledger)];
    }

    public override IReadOnlyList<Source> Sources { get; }

    public int SnapshotFormat => 2;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            FindRoute find => SendToLedger(Propose(find.Order, attempt: 1, isFresh: false, now), now),
            FindRouteAgain again => SendToLedger(Propose(again.Order, again.Attempt, isFresh: true, now), now),
            ReleaseRoute release => Release(release.Payment),
            GetCapacity get => Query(get.From, get.To, (search, planners) => search.Measure(planners)),
            GetQuote get => Query(get.Order.From, get.Order.To, (search, planners) =>
                search.Plan(planners, get.Order).Route
            ),
            ListSwapOffers list => Decision.Reply(_offers.List(list.Gives)),
            PlanClearing => PlanOptimum(),
            FindCircles => _clearing.Search(now),
            CirclesFound found => _clearing.Propose(found, now),
            LinksUp links => NoteLinks(links),
            Pages pages => TakePages(pages, now),
            PagesHeld held => ComparePages(held),
            Attest => AttestBalances(),
            Tick => OnTick(now),
            _ => throw Unexpected(message),
        };

    public override Decision? Continue(DateTimeOffset now, bool batchIsOver) =>
        batchIsOver && _ownPages is { IsOn: true, IsUrgent: true } ? _ownPages.Publish(now) : null;

    public override Decision Observe(Address source, Recorded recorded)
    {
        if (PaymentTakenBy(recorded.Event) is { } payment)
            _reservations.Release(payment);
        foreach (var arc in Mirror(recorded.Event))
        {
            _ownPages.Note(arc);
            _ownPages.IsUrgent |= recorded.Event is not MoneyEvent;
            if (recorded.Event is PaymentBooked or LegsEnded && _network.IsInDebt(arc))
                _clearing.Note(arc ^ 1);
            _frozen = null;
        }
        _version = recorded.Version;
        _mark = _mark.After(recorded.Event);
        return Decision.None;
    }

    public object Snapshot() =>
        new State(_version, _mark, _network.CopyLines(), [.. _network.DisabledAccounts], _offers.Own);

    public void Restore(SavedState saved)
    {
        var state = saved.Read<State>();
        _version = state.Version;
        _mark = state.Mark;
        _network.Restore(state.Lines);
        _lost.NoteRestored(_network.Hubs);
        foreach (var account in state.Disabled)
            _network.SetDisabled(account, disabled: true);
        foreach (var offer in state.Offers)
            _offers.Put(offer);
    }

    /// <summary>
    /// The payment whose route the ledger has now booked, held or declined, so that it needs no reservation.
    /// </summary>
    private static Guid? PaymentTakenBy(Event happened) =>
        happened switch
        {
            PaymentBooked booked => booked.Payment,
            PaymentDeclined declined => declined.Payment,
            LegsHeld held => held.Attempt?.Order.Payment,
            _ => null,
        };

    /// <summary>Applies an event to the network, and returns the arcs that it changed.</summary>
    private List<int> Mirror(Event happened)
    {
        switch (happened)
        {
            case MoneyEvent money:
                return
                [
                    .. money.Held().Select(held => _network.Hold(held, sign: 1)),
                    .. money.Freed().Select(freed => _network.Hold(freed, sign: -1)),
                    .. money.Moved().Select(_network.Book),
                ];
            case LineChanged changed:
                _lost.NoteLine(changed);
                return [_network.Put(changed.Line)];
            case LinesImported imported:
                return [.. imported.Lines.Select(line => _network.Put(line))];
            case LineClosed closed:
                return [_network.Close(closed.Account, closed.Peer)];
            case SwapOfferChanged changed:
                _offers.Put(changed.Offer);
                _ownPages.NoteOffers();
                return [];
            case AccountStatusNoted noted:
                var node = _network.SetDisabled(noted.Account, noted.Disabled);
                return [.. _network.Booked.Edges[node].ToArray().Select(edge => edge.Arc)];
            default:
                return [];
        }
    }

    private Decision OnTick(DateTimeOffset now)
    {
        _lost.NoteTick(now);
        _reservations.Expire(now);
        if (!_ownPages.IsOn)
            return Decision.None;

        var published = _ownPages.Publish(now);
        var comparesPages = _ticksWithPeers % TicksBetweenComparisons == 0;
        _ticksWithPeers++;
        return comparesPages
            ? published.AndSend(Address.Transport, new PagesHeld(_ledger.Partition.Name, [.. _otherPages.Held]))
            : published;
    }

    private Decision Release(Guid payment)
    {
        _reservations.Release(payment);
        return Decision.None;
    }

    private Decision NoteLinks(LinksUp links)
    {
        if (_ownPages.Learn(links))
            _frozen = null;
        return Decision.None;
    }

    private Decision TakePages(Pages pages, DateTimeOffset now)
    {
        _frozen = null;
        foreach (var page in pages.Items)
        {
            _otherPages.Take(page);
            _lost.NotePage(page, now);
        }
        return Decision.None;
    }

    private Decision ComparePages(PagesHeld held)
    {
        _ownPages.CompareWith(held.Items);
        _lost.NoteTransportAnswered();
        return Decision.None;
    }

    private Computation PlanOptimum()
    {
        var debts = _network.CopyDebts();
        return new Computation(cancel => debts().PlanOptimum(cancel));
    }

    private Computation AttestBalances()
    {
        var version = _version;
        var lines = _network.CopyLines();
        return new Computation(_ =>
        {
            var balances = lines.Aggregate(default(BalanceDigest), (digest, line) => digest.Add(line));
            return new Attestation(Service.Routing, version, balances, Faults: []);
        });
    }

    private Decision SendToLedger(RouteProposal proposal, DateTimeOffset now) =>
        Decision.None.AndSend(_ledger, proposal with { At = now });

    /// <param name="isFresh">
    /// The mirror has caught up with a state that the ledger had after this payment began.
    /// </param>
    private RouteProposal Propose(Order order, int attempt, bool isFresh, DateTimeOffset now)
    {
        if (_reservations.Renew(order.Payment, now) is { } handedOut)
            return new BookPayment(order, attempt, handedOut, _otherPages.MarginsOn(handedOut));

        var search = SearchFor(order, _network.Expected);
        var (route, arcs) = search.Plan(_planners, order);
        if (route.Failure is not { } failure)
        {
            _reservations.Add(order.Payment, route.Paths, arcs, now);
            return new BookPayment(order, attempt, route.Paths, _otherPages.MarginsOn(route.Paths));
        }
        if (failure.Code != ProblemCode.FeeTooHigh && search.NeedsOnlyLinks(_planners, order))
            return new AwaitLink(order, attempt);

        // The route may be in an announcement that a restart has lost. The Payments service asks again.
        if (failure.Code != ProblemCode.AccountDisabled && _lost.MayStillCome(now))
            return new AwaitLink(order, attempt);

        // While lines keep changing, no forecast of the ledger may ever be right. A state that it really had is proof.
        if (isFresh && FailureInBookedState(order, failure) is { } certain)
            return new DeclinePayment(order, attempt, certain, Assumes: null);
        return new DeclinePayment(order, attempt, failure, Assumes: _mark.With(_reservations.Checksum));
    }

    /// <summary>Null if the payment would fit without the routes that were handed out.</summary>
    private Failure? FailureInBookedState(Order order, Failure expected) =>
        _reservations.IsEmpty ? expected : SearchFor(order, _network.Booked).Plan(_planners, order).Route.Failure;

    private RouteSearch SearchFor(Order order, Graph graph)
    {
        if (order.Avoid is { Count: > 0 } avoid)
            graph = graph.Without(avoid.Select(_network.FindArc));
        if (order.Circle is not { } circle)
            return RouteSearch.In(graph, _network, order.From, order.To);
        return RouteSearch.In(graph, _network, order.From, circle.In).AsCircle(_network.NodeOf(circle.Out));
    }

    /// <summary>
    /// A query can cost a thousand times what a route does, so it runs on a copy that all queries share until the next
    /// change.
    /// </summary>
    private Computation Query(string from, string to, Func<RouteSearch, Planners, Message> answer)
    {
        _frozen ??= _network.Booked.Freeze();
        var search = RouteSearch.In(_frozen, _network, from, to);
        return new Computation(_ =>
        {
            lock (_queryPlanners)
                return answer(search, _queryPlanners);
        });
    }

    private sealed record State(
        long Version,
        LedgerMark Mark,
        [property: JsonConverter(typeof(LinesInColumns))] IEnumerable<Line> Lines,
        List<string> Disabled,
        List<SwapOffer> Offers
    );
}
