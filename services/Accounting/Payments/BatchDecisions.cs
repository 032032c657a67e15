using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// Decides the payments of a batch in one commit: all are booked, in their order, or all are declined. They have no
/// receipts of their own here, since nothing decides one of them alone.
/// </summary>
internal sealed class BatchDecisions(Books books, Address self, HubProfile hub)
{
    private readonly RouteChecks _routes = new(books, hub);

    public Decision Decide(BatchProposal proposal, DateTimeOffset now) =>
        proposal switch
        {
            BookBatch book => Book(book, now),

            // As for one payment, a refusal counts only if it has assumed the true state.
            DeclineBatch decline when (decline.Assumes ?? books.Mark) == books.Mark => Decline(
                decline.Asked,
                decline.Misfit,
                now
            ),
            _ => SendBack(proposal.Asked),
        };

    /// <summary>Payments has asked again, so it may have missed the verdict, and Routing may hold routes.</summary>
    public Decision Repeat(BatchProposal proposal, BatchVerdict verdict) =>
        Release(proposal.Asked).AndSend(self.At(Service.Payments), verdict);

    private Decision Book(BookBatch book, DateTimeOffset now)
    {
        var orders = book.Asked.Orders;
        if (book.Routes.Count != orders.Count || !FitInOrder(orders, book.Routes, now))
            return SendBack(book.Asked);

        foreach (var (index, order) in orders.Index())
        {
            if (!_routes.NeedApproval(book.Routes[index].Paths, order))
                continue;
            var unasked = new Failure(ProblemCode.PaymentRefused, "A batch cannot wait for the payee's approval.");
            return Release(book.Asked).And(Decline(book.Asked, new Misfit(index, unasked), now));
        }

        var bookings = orders.Zip(book.Routes, (order, route) => new PaymentBooked(order.Payment, route.Paths, now));
        return Conclude(book.Asked, [.. bookings], book.Routes, now);
    }

    /// <summary>A payment may spend what an earlier one brings in, and not what an earlier one has spent.</summary>
    private bool FitInOrder(IReadOnlyList<Order> orders, IReadOnlyList<Route> routes, DateTimeOffset now)
    {
        var sent = new Dictionary<(string From, string To), Balance>();
        foreach (var (order, (paths, _)) in orders.Zip(routes))
        {
            var staysWithinHub = !paths.Any(path => path.LeavesHub());
            if (!staysWithinHub || !RouteChecks.Fulfils(paths, order) || !_routes.Fit(paths, order, now, SentBefore))
                return false;
            foreach (var (from, to, amount) in Transfer.Along(paths))
                sent[(from, to)] = sent.GetValueOrDefault((from, to)) + amount;
        }
        return true;

        Balance SentBefore(Transfer hop) =>
            sent.GetValueOrDefault((hop.From, hop.To)) - sent.GetValueOrDefault((hop.To, hop.From));
    }

    private Decision Decline(FindBatchRoutes batch, Misfit misfit, DateTimeOffset now)
    {
        var ofOthers = new Failure(
            ProblemCode.BatchFailed,
            $"Payment {misfit.Index + 1} of its batch failed, and they settle together or not at all."
        );
        var failures = batch.Orders.Select((_, index) => index == misfit.Index ? misfit.Failure : ofOthers).ToList();
        var declines = batch.Orders.Zip(failures, (order, failure) =>
            new PaymentDeclined(order.Payment, failure.Code, now)
        );
        return Conclude(batch, [.. declines], failures.ConvertAll(failure => new Route([], failure)), now);
    }

    /// <param name="decisive">The event that decides each payment.</param>
    private Decision Conclude(
        FindBatchRoutes batch,
        Event[] decisive,
        IReadOnlyList<Route> outcomes,
        DateTimeOffset now
    )
    {
        var payments = batch.Orders.Select(order => order.Payment).ToList();
        var heading = new BatchDecided(batch.Batch, payments, Settles: outcomes[0].Failure is null);

        var versionOfFirst = books.Version + 2;
        var verdicts = outcomes.Select(
            (outcome, index) =>
                new Verdict(payments[index], outcome.Paths, outcome.Failure, versionOfFirst + index, now)
        );
        var verdict = new BatchVerdict([.. verdicts]);
        return Decision.Record([heading, .. decisive]).AndSend(self.At(Service.Payments), verdict).AndReply(verdict);
    }

    private Decision SendBack(FindBatchRoutes batch) =>
        batch.Attempt >= RouteDecisions.MaxAttempts
            ? Release(batch)
            : Release(batch).AndSend(self.At(Service.Routing), batch with { Attempt = batch.Attempt + 1 });

    private Decision Release(FindBatchRoutes batch) =>
        new()
        {
            Sends =
            [
                .. batch.Orders.Select(order => new Send(self.At(Service.Routing), new ReleaseRoute(order.Payment))),
            ],
        };
}
