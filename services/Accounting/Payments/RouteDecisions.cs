using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// Decides payments. Routing proposes from a view that lags, so each proposal is checked against the books. One that
/// does not match them decides nothing: it goes back to Routing.
/// </summary>
internal sealed class RouteDecisions(Books books, Address self, HubProfile hub)
{
    /// <summary>
    /// Bounds the back and forth under contention. The payment stays pending, and Payments asks anew.
    /// </summary>
    public const int MaxAttempts = 8;

    /// <summary>
    /// Other hubs' announcements lag. For this long, a payee that they put out of reach is waited for.
    /// </summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1.5);

    private readonly Verdicts _verdicts = new(books, self);
    private readonly RepeatedPayments _repeats = new(books, self, hub);
    private readonly RouteChecks _routes = new(books, hub);
    private readonly HoldLimits _holdLimits = new(books, hub);
    private readonly InvoiceRules _invoices = new(books);
    private readonly SecretReveal _secrets = new(books, self, hub);
    private readonly PaymentLocks _locks = new(books, self, hub);
    private readonly OutgoingPayments _outgoing = new(books, self, hub);

    public Decision Decide(RouteProposal proposal, DateTimeOffset now)
    {
        // While one try has locks out, another could pay the payee a second time.
        var order = proposal.Order;
        if (_outgoing.WaitingOf(order.Payment) is { } waiting)
            return Stall(order, waiting);
        if (DecideRepeat(proposal, now) is { } repeated)
            return repeated;

        if ((order.Invoice ?? order.Swap) is { } invoice && _invoices.Check(order, invoice, now) is { } code)
            return _verdicts.Fail(order.Payment, code, now);

        return proposal switch
        {
            BookPayment book => Book(book, now),
            DeclinePayment decline => Decline(decline, now),
            _ => AwaitLink(order, now),
        };
    }

    /// <summary>Null unless the payment was made, or may have been, in the time that a restore has lost.</summary>
    private Decision? DecideRepeat(RouteProposal proposal, DateTimeOffset now)
    {
        var order = proposal.Order;
        if (_repeats.WaitingOf(proposal) is { } waiting)
            return Stall(order, waiting);
        if (_repeats.RestOf(order) is { } rest)
            return SendBack(proposal with { Order = rest });
        if (order.IsRest)
            return BookRest(proposal, now);
        return _repeats.Conclude(order, now) is { } verdict ? Release(order).And(verdict) : null;
    }

    /// <summary>
    /// Some of its money has moved, so it cannot fail. The rest stays within the hub, as it did before.
    /// </summary>
    private Decision BookRest(RouteProposal proposal, DateTimeOffset now)
    {
        var order = proposal.Order;
        if (proposal is not BookPayment book)
            return Stall(order, new Waiting("room for the part of it that a restore has lost", hub.DeadlineOf(order)));

        var toPeers = Transfer.Along(book.Paths).Select(hop => hop.Line).Where(books.PeerLines.Contains).ToList();
        if (toPeers.Count > 0)
            return SendBack(book with { Order = order with { Avoid = [.. order.Avoid ?? [], .. toPeers] } });

        return RouteChecks.Fulfils(book.Paths, order) && _routes.Fit(book.Paths, order, now)
            ? _repeats.BookRest(book, now)
            : SendBack(book);
    }

    private Decision Book(BookPayment book, DateTimeOffset now)
    {
        var order = _outgoing.WithLinesToAvoid(book.Order);
        if (!RouteChecks.Fulfils(book.Paths, order))
            return SendBack(book);
        if (AwaitApproval(order, book.Paths, now) is { } unapproved)
            return unapproved;

        if (order.AwaitsSecret || book.Paths.Any(path => path.LeavesHub()))
            return Hold(book, now);
        return _routes.Fit(book.Paths, order, now) ? BookAtOnce(book, now) : SendBack(book);
    }

    /// <summary>A hold invoice of ours is taken in the same step, so that no second payer is held for it.</summary>
    private Decision Hold(BookPayment book, DateTimeOffset now)
    {
        var order = book.Order;
        if (_locks.Hold(book, now) is not { } legs)
            return SendBack(book);
        if (order.Invoice is not { HoldsPayment: true } invoice)
            return Decision.Record(legs);
        if (!_holdLimits.AllowSending(legs.Legs))
            return Release(order).And(_verdicts.Fail(order.Payment, ProblemCode.LimitReached, now));
        if (Names.IsRemote(order.To))
            return Decision.Record(legs);

        var held = new InvoiceHeld(order.To, invoice, Group: order.Payment, UnixTime.Of(now) + invoice.HoldTime);
        var waiting = new Stalled(order.Payment, OutgoingPayments.WaitingFor(held));
        return Decision.Record(legs, held).AndSend(self.At(Service.Payments), waiting);
    }

    /// <summary>Null if the payee has approved, or does not want to be asked.</summary>
    private Decision? AwaitApproval(Order order, IReadOnlyList<PaymentPath> paths, DateTimeOffset now)
    {
        if (!_routes.NeedApproval(paths, order))
            return null;

        // The amount could be another by the time that the payee has answered.
        if (order.Sizing != Sizing.Delivered)
            return Refuse(order, "The payee approves each payment, so it must be sent a fixed amount.", now);

        var deadline = hub.DeadlineOf(order);
        var status = books.Approvals.Ask(
            order.Payment,
            new Approval(order.Payment, order.From, order.To, order.Amount, deadline),
            now
        );
        if (status == ApprovalStatus.Given)
            return null;
        if (status == ApprovalStatus.Awaited && now <= deadline)
            return Stall(order, new Waiting("the payee to approve it", deadline));

        return Refuse(order, "The payee did not approve the payment.", now);
    }

    private Decision Refuse(Order order, string detail, DateTimeOffset now) =>
        Release(order).And(_verdicts.Fail(order.Payment, new Failure(ProblemCode.PaymentRefused, detail), now));

    /// <summary>A payment within the hub moves all its lines in one event.</summary>
    private Decision BookAtOnce(BookPayment book, DateTimeOffset now)
    {
        var order = book.Order;
        var booking = new PaymentBooked(order.Payment, book.Paths, now);
        if (order.Invoice is not { } invoice)
            return _verdicts.Settle(order.Payment, book.Paths, booking, now, secret: null, book.At);

        var secret = _secrets.SecretForMaker(order, invoice);
        var settled = _verdicts.Settle(order.Payment, book.Paths, booking, now, secret, book.At);
        return settled.And(Decision.Record(new InvoicePaid(invoice.Id, order.Payment)));
    }

    private Decision Decline(DeclinePayment decline, DateTimeOffset now)
    {
        // The payment would be refused because of a stale view, or of a route that was handed out and never booked.
        if (decline.Assumes is { } assumed && assumed != books.Mark)
            return SendBack(decline);

        var met = books.Payments.Find(decline.Order.Payment)?.LastObstacle;
        if (met is null && MayRestOnOldAnnouncements(decline, now))
            return Decision.None;

        // What stopped the last try says more than the lack of a route around it.
        var hasFoundRoute = decline.Failure.Code == ProblemCode.FeeTooHigh;
        var failure = met is { From: not null } && !hasFoundRoute ? Obstacles.Explain(met) : decline.Failure;
        return _verdicts.Fail(decline.Order.Payment, failure, now, decline.At);
    }

    private static bool MayRestOnOldAnnouncements(DeclinePayment decline, DateTimeOffset now)
    {
        var order = decline.Order;
        var leavesHub = Names.IsRemote(order.Circle?.In ?? order.To);
        return leavesHub && decline.Failure.Code != ProblemCode.AccountDisabled && now - order.Since < Grace;
    }

    private Decision AwaitLink(Order order, DateTimeOffset now)
    {
        var deadline = hub.DeadlineOf(order);
        return now <= deadline
            ? Stall(order, new Waiting("a link between two hubs on its way to come back", deadline))
            : _verdicts.Fail(order.Payment, ProblemCode.PeerUnreachable, now);
    }

    private Decision Stall(Order order, Waiting waiting) =>
        Release(order).AndSend(self.At(Service.Payments), new Stalled(order.Payment, waiting));

    private Decision SendBack(RouteProposal proposal)
    {
        var released = Release(proposal.Order);
        if (proposal.Attempt >= MaxAttempts)
            return released;
        var again = new FindRouteAgain(_outgoing.WithLinesToAvoid(proposal.Order), proposal.Attempt + 1);
        return released.AndSend(self.At(Service.Routing), again);
    }

    private Decision Release(Order order) =>
        Decision.None.AndSend(self.At(Service.Routing), new ReleaseRoute(order.Payment));
}
