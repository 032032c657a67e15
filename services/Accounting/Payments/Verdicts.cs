using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Payments;

/// <summary>The one event that decides a payment, with the receipt that makes it the only one.</summary>
internal sealed class Verdicts(Books books, Address self)
{
    /// <param name="secret">Sealed. For the second leg of a swap, whose first leg it opens.</param>
    public Decision Settle(
        Guid payment,
        IReadOnlyList<PaymentPath> paths,
        Event booking,
        DateTimeOffset now,
        string? secret,
        DateTimeOffset? routedAt = null
    )
    {
        var verdict = new Verdict(payment, paths, Failure: null, books.Version + 1, now)
        {
            Secret = secret,
            RoutedAt = routedAt,
        };
        return Conclude(booking, verdict);
    }

    public Decision Fail(Guid payment, Failure failure, DateTimeOffset now, DateTimeOffset? routedAt = null)
    {
        var verdict = new Verdict(payment, Paths: [], failure, books.Version + 1, now) { RoutedAt = routedAt };
        return Conclude(new PaymentDeclined(payment, failure.Code, now), verdict);
    }

    public Decision Fail(Guid payment, string code, DateTimeOffset now) =>
        Fail(payment, Obstacles.Explain(new Obstacle(code)), now);

    /// <summary>
    /// Payments has asked again, so it may have missed the verdict, and Routing may hold a second route.
    /// </summary>
    public Decision Repeat(Verdict verdict) =>
        Decision
            .None.AndSend(self.At(Service.Routing), new ReleaseRoute(verdict.Payment))
            .AndSend(self.At(Service.Payments), verdict);

    private Decision Conclude(Event happened, Verdict verdict) =>
        Decision.Record(happened).AndSend(self.At(Service.Payments), verdict) with
        {
            Answer = verdict,
            Concludes = RouteProposal.KeyOf(verdict.Payment),
        };
}
