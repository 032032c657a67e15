using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Settlement;

/// <summary>
/// Decides payments. Routing proposes from a view that lags, so each proposal is checked against the books. One that does not
/// match them decides nothing: it goes back to Routing.
/// </summary>
internal sealed class Bookings(Books books, Address self, HubProfile hub, Sending sending, Approvals approvals)
{
    /// <summary>Bounds the back and forth under contention. The payment stays pending, and Payments starts another round.</summary>
    private const int MaxAttempts = 8;

    /// <summary>Other hubs' announcements lag. For this long, a payee that they put out of reach is waited for.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1.5);

    public Decision Consider(RouteProposal proposal, DateTimeOffset now)
    {
        var order = proposal.Order;
        if (sending.WaitingOf(order.Payment) is { } locked)
            return Stall(order, locked);
        if ((order.Invoice ?? order.Swap) is { } invoice && CheckInvoice(order, invoice, now) is { } code)
            return Verdicts.Fail(books, self, order.Payment, Obstacles.Explain(new Obstacle(code)), now);

        return proposal switch
        {
            BookPayment book => Book(book, now) ?? SendBack(book),
            DeclinePayment decline => Decline(decline, now),
            _ when now <= hub.DeadlineOf(order) => Stall(
                order,
                new Waiting("a link between two hubs on its way to come back", hub.DeadlineOf(order))
            ),
            _ => Verdicts.Fail(
                books,
                self,
                order.Payment,
                Obstacles.Explain(new Obstacle(ProblemCode.PeerUnreachable)),
                now
            ),
        };
    }

    /// <summary>The paths take exactly the amount from the payer to the payee, at a fee that the payer allows.</summary>
    private static bool Carries(IReadOnlyList<PaymentPath> paths, Order order) =>
        paths.Count > 0
        && paths.Count <= Limits.PathsPerPayment
        && paths.All(path =>
            path.Accounts is [var first, .., var last] && first == order.From && last == order.To && !path.Amount.IsZero
        )
        && paths.All(path =>
            path.Accounts.Distinct().Count() == path.Accounts.Count - (order.Circle is null ? 0 : 1)
            && (path.Fees is null || path.Fees.Count == path.Accounts.Count - 2)
        )
        && Balance.Sum(paths.Select(path => (Balance)path.Amount)) == order.Amount
        && PaymentPath.FeeOf(paths) <= order.FeeLimit();

    /// <summary>Null if the route does not match the books.</summary>
    private Decision? Book(BookPayment book, DateTimeOffset now)
    {
        var (order, paths) = (sending.Informed(book.Order), book.Paths);
        if (
            !Carries(paths, order)
            || (order.Avoid is { } avoid && Transfer.Along(paths).Any(transfer => avoid.Contains(transfer.Line)))
        )
        {
            return null;
        }
        var arriving = paths
            .Where(path => !path.LeavesHub())
            .Select(path => new Transfer(path.Accounts[^2], order.To, path.Amount));
        if (
            approvals.Ask(
                arriving,
                () => new(order.Payment, order.From, order.To, order.Amount, hub.DeadlineOf(order)),
                now
            )
            is var approved
                and not true
        )
        {
            return approved is null && now <= hub.DeadlineOf(order)
                ? Stall(order, new Waiting("the payee to approve it", hub.DeadlineOf(order)))
                : Release(order)
                    .And(
                        Verdicts.Fail(
                            books,
                            self,
                            order.Payment,
                            new Failure(ProblemCode.PaymentRefused, "The payee did not approve the payment."),
                            now
                        )
                    );
        }

        if (order.Swap is not null || paths.Any(path => path.LeavesHub()))
            return sending.Start(book, now);

        if (
            Passage.CheckRoom(books, hub, Transfer.Along(paths), order.From, order.To, now) is not null
            || paths.Any(path => Passage.CheckFees(books, hub, [.. path.Hops()]) is not null)
        )
        {
            return null;
        }
        var secret = order.SecondLeg is null ? null : hub.Keys.Seal(hub.Keys.LockSecret(order.Invoice!.Id));
        var booked = Verdicts.Settle(
            books,
            self,
            order.Payment,
            paths,
            new PaymentBooked(order.Payment, paths, now),
            now,
            secret,
            book.At
        );
        return order.Invoice is { } invoice
            ? booked.And(Decision.Record(new InvoicePaid(invoice.Id, order.Payment)))
            : booked;
    }

    private Decision Decline(DeclinePayment decline, DateTimeOffset now)
    {
        // Without this, a payment could be refused because of a stale view, or of a route that was handed out and never booked.
        if (decline.Assumes is { } assumed && assumed != books.Mark)
            return SendBack(decline);

        var (order, met) = (
            decline.Order,
            books.Holds.Outbounds.GetValueOrDefault(decline.Order.Payment)?.LastObstacle
        );
        if (
            met is null
            && Names.IsRemote(order.Circle?.In ?? order.To)
            && decline.Failure.Code != ProblemCode.AccountDisabled
            && now - order.Since < Grace
        )
        {
            return Decision.None;
        }
        return Verdicts.Fail(
            books,
            self,
            order.Payment,
            met is { From: not null } ? Obstacles.Explain(met) : decline.Failure,
            now,
            decline.At
        );
    }

    private string? CheckInvoice(Order order, Invoice invoice, DateTimeOffset now) =>
        invoice.Expiry < now.ToUnixTimeSeconds() ? ProblemCode.InvoiceExpired
        // Any later, and the secret that a maker buys might no longer open the first leg.
        : order.SecondLeg?.NotAfter < now.ToUnixTimeSeconds() ? ProblemCode.Expired
        // A paid invoice is remembered until it expires.
        : invoice.Expiry - now.ToUnixTimeSeconds()
        > (order.SecondLeg is null ? 2L * Limits.InvoiceSeconds : Forwarding.MaxLockSeconds)
            ? ProblemCode.ExpiryTooFar
        : !Names.IsRemote(order.To) && order.Swap is null
            ? books.Invoices.Check(invoice.Id, order.To, order.Amount, invoice.Hash, now)
        : books.Invoices.HasSettled(invoice.Hash)
        || books.Holds.Outbounds.Any(other =>
            other.Key != order.Payment
            && other.Value is { Concluded: false }
            && other.Value.Attempt.Hash == invoice.Hash
        )
            ? ProblemCode.InvoicePaid
        : null;

    private Decision Stall(Order order, Waiting waiting) =>
        Release(order).AndSend(self.At(Service.Payments), new Stalled(order.Payment, waiting));

    private Decision SendBack(RouteProposal proposal) =>
        proposal.Attempt < MaxAttempts
            ? Release(proposal.Order)
                .AndSend(
                    self.At(Service.Routing),
                    new FindRouteAgain(sending.Informed(proposal.Order), proposal.Attempt + 1)
                )
            : Release(proposal.Order);

    private Decision Release(Order order) =>
        Decision.None.AndSend(self.At(Service.Routing), new ReleaseRoute(order.Payment));
}
