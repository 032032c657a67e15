using System.Text.Json.Serialization;
using Tallyway.Routing.Announcing;
using Tallyway.Routing.Clearing;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>
/// Proposes how each payment of one asset should end. It plans as if every route that it has handed out were booked, so payments in
/// flight do not collide, and they come out as if they had been made one after another. Accounting has the last word.
/// </summary>
internal sealed class Router : Core, ISnapshotted
{
    private const int TicksBetweenComparisons = 5;

    private readonly Address _ledger;
    private readonly Network _network = new();
    private readonly OfferBoard _offers = new();
    private readonly Reservations _reservations;
    private readonly CircleWatch _circles;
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
        (_reservations, _circles) = (new Reservations(_network), new CircleWatch(_network, _ledger));
        (_ownPages, _otherPages) = (
            new OwnPages(_network, _offers, hub, self.Partition.Name),
            new OtherPages(_network, _offers, hub)
        );
        (_planners, _queryPlanners) = (new Planners(maxHops), new Planners(maxHops));
        Sources = [new Source(_ledger)];
    }

    public override IReadOnlyList<Source> Sources { get; }

    public int SnapshotFormat => 2;

    public override Decision Decide(Message message, DateTimeOffset now)
    {
        switch (message)
        {
            case FindRoute find:
                return Decision.None.AndSend(
                    _ledger,
                    Propose(find.Order, attempt: 1, isFresh: false, now) with
                    {
                        At = now,
                    }
                );
            case FindRouteAgain again:
                return Decision.None.AndSend(
                    _ledger,
                    Propose(again.Order, again.Attempt, isFresh: true, now) with
                    {
                        At = now,
                    }
                );
            case ReleaseRoute release:
                _reservations.Release(release.Payment);
                return Decision.None;
            case Tick:
                _reservations.Expire(now);
                return _ownPages.IsOn ? _ownPages.Publish(now).And(ComparePagesIfDue()) : Decision.None;
            case GetCapacity get:
                return Search(get.From, get.To, (trip, planners) => trip.Measure(planners));
            case GetQuote { Order: var order }:
                return Search(order.From, order.To, (trip, planners) => trip.Plan(planners, order).Route);
            case ListSwapOffers list:
                return Decision.Reply(_offers.List(list.Gives));
            case PlanClearing:
                var debts = _network.CopyDebts();
                return new Computation(cancel => debts().PlanOptimum(cancel));
            case FindCircles:
                return _circles.Search(now);
            case CirclesFound found:
                return _circles.Propose(found, now);
            case LinksUp links:
                _frozen = _ownPages.Learn(links) ? null : _frozen;
                return Decision.None;
            case Pages pages:
                _frozen = null;
                pages.Items.ToList().ForEach(_otherPages.Take);
                return Decision.None;
            case PagesHeld held:
                _ownPages.CompareWith(held.Items);
                return Decision.None;
            case Attest:
                var (version, lines) = (_version, _network.CopyLines());
                return new Computation(_ => new Attestation(
                    Service.Routing,
                    version,
                    lines.Aggregate(default(BalanceDigest), (sum, line) => sum.Add(line)),
                    []
                ));
            default:
                throw Unexpected(message);
        }
    }

    public override Decision? Continue(DateTimeOffset now, bool batchIsOver) =>
        batchIsOver && _ownPages is { IsOn: true, IsUrgent: true } ? _ownPages.Publish(now) : null;

    public override Decision Observe(Address source, Recorded recorded)
    {
        if (
            recorded.Event switch
            {
                PaymentBooked e => e.Payment,
                PaymentDeclined e => e.Payment,
                LegsHeld e => e.Attempt?.Order.Payment,
                _ => null,
            } is
            { } payment
        )
        {
            _reservations.Release(payment);
        }
        foreach (var arc in Mirror(recorded.Event))
        {
            _ownPages.Note(arc);
            _ownPages.IsUrgent |= recorded.Event is not MoneyEvent;
            if (recorded.Event is PaymentBooked or LegsEnded && _network.IsInDebt(arc))
                _circles.Note(arc ^ 1);
            _frozen = null;
        }
        (_version, _mark) = (recorded.Version, _mark.After(recorded.Event));
        return Decision.None;
    }

    public object Snapshot() =>
        new State(_version, _mark, _network.CopyLines(), [.. _network.DisabledAccounts], _offers.Own);

    public void Restore(SavedState saved)
    {
        var state = saved.Read<State>();
        (_version, _mark) = (state.Version, state.Mark);
        _network.Restore(state.Lines);
        state.Disabled.ForEach(account => _network.SetDisabled(account, true));
        state.Offers.ForEach(_offers.Put);
    }

    /// <summary>Applies an event to the network, and returns the arcs that it changed.</summary>
    private List<int> Mirror(Event happened)
    {
        switch (happened)
        {
            case MoneyEvent money:
                return
                [
                    .. money.Held().Select(held => _network.Hold(held, 1)),
                    .. money.Freed().Select(freed => _network.Hold(freed, -1)),
                    .. money.Moved().Select(_network.Book),
                ];
            case LineChanged changed:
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

    private Decision ComparePagesIfDue() =>
        _ticksWithPeers++ % TicksBetweenComparisons == 0
            ? Decision.None.AndSend(Address.Transport, new PagesHeld(_ledger.Partition.Name, [.. _otherPages.Held]))
            : Decision.None;

    /// <param name="isFresh">The mirror has caught up with a state that the ledger had after this payment began.</param>
    private RouteProposal Propose(Order order, int attempt, bool isFresh, DateTimeOffset now)
    {
        if (_reservations.Renew(order.Payment, now) is { } handedOut)
            return new BookPayment(order, attempt, handedOut, _otherPages.MarginsOn(handedOut));

        var trip = TripOf(order, _network.Expected);
        var (route, arcs) = trip.Plan(_planners, order);
        if (route.Failure is not { } failure)
        {
            _reservations.Add(order.Payment, route.Paths, arcs, now);
            return new BookPayment(order, attempt, route.Paths, _otherPages.MarginsOn(route.Paths));
        }
        if (failure.Code != ProblemCode.FeeTooHigh && trip.NeedsOnlyLinks(_planners, order))
            return new AwaitLink(order, attempt);

        // While lines keep changing, no forecast of the ledger may ever be right. A state that it really had settles the matter.
        var certain =
            !isFresh ? null
            : _reservations.IsEmpty ? failure
            : TripOf(order, _network.Booked).Plan(_planners, order).Route.Failure;
        return new DeclinePayment(
            order,
            attempt,
            certain ?? failure,
            certain is null ? _mark.With(_reservations.Checksum) : null
        );
    }

    private Trip TripOf(Order order, Graph graph) =>
        Trip.In(
                order.Avoid is { Count: > 0 } avoid
                    ? graph.Without(
                        avoid.Select(line => graph.Arcs.Find(_network.NodeOf(line.First), _network.NodeOf(line.Second)))
                    )
                    : graph,
                _network,
                order.From,
                order.Circle?.In ?? order.To
            )
            .Around(order.Circle is { } circle ? _network.NodeOf(circle.Out) : null);

    /// <summary>A query can cost a thousand times what a route does, so it runs on a copy that all queries share until the next change.</summary>
    private Computation Search(string from, string to, Func<Trip, Planners, Message> search)
    {
        var (trip, planners) = (Trip.In(_frozen ??= _network.Booked.Freeze(), _network, from, to), _queryPlanners);
        return new Computation(_ =>
        {
            lock (planners)
                return search(trip, planners);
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
