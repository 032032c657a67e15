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

        if (!Names.IsRemote(order.To) && order.Swap is null)
            return books.Invoices.Check(invoice.Id, order.To, order.Amount, invoice.Hash, now) ?? CheckKind(invoice);
        return invoice.IsForAnyAmount ? null : CheckHashIsUnused(order, invoice);
    }

    /// <summary>
    /// A swap's invoice is as its taker wrote it. If it hid that the payee keeps the secret, the maker would pay and
    /// get none.
    /// </summary>
    private string? CheckKind(Invoice stated)
    {
        var issued = books.Invoices.FindOpen(stated.Id)?.Invoice;
        var isAsIssued = issued?.HoldSeconds == stated.HoldSeconds && issued.Amount == stated.Amount;
        return isAsIssued ? null : ProblemCode.PaymentRefused;
    }

    /// <summary>
    /// Every hub on a path learns the secret, and could take a second payment under the same hash for itself.
    /// </summary>
    private string? CheckHashIsUnused(Order order, Invoice invoice)
    {
        // Anyone can copy a hash into a hold invoice, and must not be able to block its first payee by that.
        var isBeingPaid = books
            .Payments.Outgoing.Where(other => other.Order.Payment != order.Payment && !other.Concluded)
            .Any(other => other.Attempt.Hash == invoice.Hash && other.Order.LockingInvoice?.To == invoice.To);
        return isBeingPaid || books.Invoices.HasSettled(invoice.Hash) ? ProblemCode.InvoicePaid : null;
    }
}
