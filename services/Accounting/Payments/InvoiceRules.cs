using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>Whether one of our accounts may pay an invoice.</summary>
internal sealed class InvoiceRules(Books books)
{
    private static readonly TimeSpan MaxValidity = 2 * TimeSpan.FromSeconds(Limits.InvoiceSeconds);

    /// <summary>The <see cref="ProblemCode"/> that stops the payment, or null.</summary>
    public string? Check(Order order, Invoice invoice, DateTimeOffset now)
    {
        var time = UnixTime.Of(now);
        if (invoice.ExpiresAt < time)
            return ProblemCode.InvoiceExpired;

        // Any later, and the secret that a maker buys might no longer open the swap's first leg.
        if (order.SecondLeg?.NotAfter < time)
            return ProblemCode.Expired;

        // A paid invoice is remembered until it expires, so that time must be bounded.
        var maxValidity = order.SecondLeg is null ? MaxValidity : LockDeadlines.MaxLockTime;
        if (invoice.ExpiresAt > time + maxValidity)
            return ProblemCode.ExpiryTooFar;

        var isOurs = !Names.IsRemote(order.To) && order.Swap is null;
        return isOurs
            ? books.Invoices.Check(invoice.Id, order.To, order.Amount, invoice.Hash, now)
            : CheckHashIsUnused(order, invoice);
    }

    /// <summary>
    /// Every hub on a path learns the secret, and could take a second payment under the same hash for itself.
    /// </summary>
    private string? CheckHashIsUnused(Order order, Invoice invoice)
    {
        var isBeingPaid = books.Payments.Outgoing.Any(other =>
            other.Order.Payment != order.Payment && !other.Concluded && other.Attempt.Hash == invoice.Hash
        );
        return isBeingPaid || books.Invoices.HasSettled(invoice.Hash) ? ProblemCode.InvoicePaid : null;
    }
}
