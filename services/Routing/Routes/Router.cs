using System.Text.Json.Serialization;
using Tallyway.Routing.Announcing;
using Tallyway.Routing.Clearing;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>
/// Routing's core for one asset. It mirrors the ledger and other hubs' announcements as a graph, and has
/// <see cref="Proposer"/> say how each payment should end. Accounting has the last word.
/// </summary>
internal sealed class Router : Core, ISnapshotted
{
    private const int TicksBetweenComparisons = 5;

    private readonly Address _ledger;
    private readonly Network _network = new();
    private readonly SwapOffers _offers = new();
    private readonly LostAnnouncements _lost = new();
    private readonly Proposer _proposer;
    private readonly AutoClearing _clearing;
    private readonly OwnPages _ownPages;
    private readonly OtherPages _otherPages;

    /// <summary>Used beside the partition, by one query at a time.</summary>
    private readonly Planners _queryPlanners;
    private Graph? _frozen;
    private long _version;
    private long _ticksWithPeers;

    /// <param name="steps">How long a search may run on the partition.</param>
    public Router(Address self, string hub, int maxHops, long steps = Proposer.StepsOnPartition)
    {
        _ledger = self.At(Service.Accounting);
        _clearing = new AutoClearing(_network, _ledger);
        _ownPages = new OwnPages(_network, _offers, hub, self.Partition.Name);
        _otherPages = new OtherPages(_network, _offers, hub);
        _proposer = new Proposer(_ledger, _network, _otherPages, _lost, maxHops) { Steps = steps };
        _queryPlanners = new Planners(maxHops);
        Sources = [new Source(_ledger)];
    }

    public override IReadOnlyList<Source> Sources { get; }

    public int SnapshotFormat => 2;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            FindRoute find => _proposer.Take(RouteRequest.Of(find), now),
            FindRouteAgain again => _proposer.Take(RouteRequest.Of(again), now),
            FindBatchRoutes batch => _proposer.Take(RouteRequest.Of(batch), now),
            RoutesFound found => _proposer.TakeFound(found, now),
            ReleaseRoute release => Release(release.Payment),
            GetCapacity get => Query(OrderFor(get), (search, planners) => search.Measure(planners)),
            GetQuote get => Query(get.Order, (search, planners) => search.Plan(planners).Route),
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

    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        if (_proposer.Continue(now) is { } step)
            return step;
        return batchIsOver && _ownPages is { IsOn: true, IsUrgent: true } ? _ownPages.Publish(now) : null;
    }

    public override Decision Observe(Address source, Recorded recorded)
    {
        if (PaymentTakenBy(recorded.Event) is { } payment)
            _proposer.Release(payment);
        foreach (var arc in Mirror(recorded.Event))
        {
            _ownPages.Note(arc);
            _ownPages.IsUrgent |= recorded.Event is not MoneyEvent;
            if (recorded.Event is PaymentBooked or LegsEnded && _network.IsInDebt(arc))
                _clearing.Note(arc ^ 1);
            _frozen = null;
        }
        _version = recorded.Version;
        _proposer.Mark = _proposer.Mark.After(recorded.Event);
        return Decision.None;
    }

    public object Snapshot() =>
        new State(_version, _proposer.Mark, _network.CopyLines(), [.. _network.DisabledAccounts], _offers.Own);

    public void Restore(SavedState saved)
    {
        var state = saved.Read<State>();
        _version = state.Version;
        _proposer.Mark = state.Mark;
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

    private static Order OrderFor(GetCapacity get) =>
        new(Guid.Empty, get.From, get.To, Amount.Zero) { MaxFee = get.MaxFee, Options = get.Options };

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
        _proposer.Expire(now);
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
        _proposer.Release(payment);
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

    /// <summary>
    /// A query can cost a thousand times what a route does, so it runs on a copy that all queries share until the next
    /// change.
    /// </summary>
    private Computation Query(Order order, Func<RouteSearch, Planners, Message> answer)
    {
        _frozen ??= _network.Booked.Freeze();
        var search = RouteSearch.For(order, _frozen, _network);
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
