using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Settlement;

/// <summary>The one event that decides a payment, with the receipt that makes it the only one.</summary>
internal static class Verdicts
{
    public static Decision Settle(
        Books books,
        Address self,
        Guid payment,
        IReadOnlyList<PaymentPath> paths,
        Event booking,
        DateTimeOffset now,
        string? secret = null,
        DateTimeOffset? routedAt = null
    ) =>
        Conclude(
            self,
            booking,
            new Verdict(payment, paths, null, books.Version + 1, now) { Secret = secret, RoutedAt = routedAt }
        );

    public static Decision Fail(
        Books books,
        Address self,
        Guid payment,
        Failure failure,
        DateTimeOffset now,
        DateTimeOffset? routedAt = null
    ) =>
        Conclude(
            self,
            new PaymentDeclined(payment, failure.Code, now),
            new Verdict(payment, [], failure, books.Version + 1, now) { RoutedAt = routedAt }
        );

    /// <summary>Payments has asked again, so it may have missed the verdict; and Routing may be holding a second route.</summary>
    public static Decision Repeat(Address self, Verdict verdict) =>
        Decision
            .None.AndSend(self.At(Service.Routing), new ReleaseRoute(verdict.Payment))
            .AndSend(self.At(Service.Payments), verdict);

    private static Decision Conclude(Address self, Event happened, Verdict verdict) =>
        Decision.Record(happened).AndSend(self.At(Service.Payments), verdict) with
        {
            Answer = verdict,
            Concludes = RouteProposal.KeyOf(verdict.Payment),
        };
}
