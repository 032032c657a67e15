using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// What a payee does with an invoice: it cancels it, or gives the secret for a payment that is held. A held payment
/// ends by that or by its deadline, and by nothing that its payer does.
/// </summary>
internal sealed class InvoiceEndings(Books books, Address self, HubProfile hub)
{
    private static readonly Problem Frozen = new(
        ProblemCode.Unavailable,
        "The hub was restored, and the invoice may have been paid since. Wait until the operator has accepted that."
    );

    private readonly OutgoingPayments _outgoing = new(books, self, hub);
    private readonly IncomingPayments _incoming = new(books, self, hub);

    public Decision Cancel(CancelInvoice cancel)
    {
        if (books.PeerLines.HasFrozen)
            return Frozen;
        if (books.Invoices.FindStopped(cancel.Invoice) is not null)
            return Decision.Reply(new Done());

        var invoice = OpenOf(cancel.Account, cancel.Invoice) ?? HeldOf(cancel.Account, cancel.Invoice)?.Invoice;
        if (invoice is null)
            return Decision.Refuse(ProblemCode.TooLateToCancel, "The invoice has been paid, or has expired.");

        return Decision.Record(Stop(invoice, ProblemCode.InvoiceCancelled)).AndReply(new Done());
    }

    public Decision Settle(SettleInvoice settle, DateTimeOffset now)
    {
        if (books.PeerLines.HasFrozen)
            return Frozen;
        if (HeldOf(settle.Account, settle.Invoice) is not { } hold)
            return Decision.RefuseForNow(ProblemCode.InvoiceNotHeld, "No payment is held for this invoice.");

        // After the deadline there may be no time left to claim the payment's locks.
        if (hold.Until < UnixTime.Of(now))
            return Decision.Refuse(ProblemCode.InvoiceNotHeld, "The time for which the payment was held is over.");
        if (Hex.LockOf(hub.Keys.Unseal(settle.Secret)) != hold.Invoice.Hash)
            return Decision.Refuse(ProblemCode.InvalidRequest, "The SHA-256 of this secret is not the invoice's hash.");

        return Decision.Record(new InvoiceSecretGiven(settle.Invoice, settle.Secret)).AndReply(new Done());
    }

    /// <summary>Null for legs that are not held for an invoice.</summary>
    public Decision? Advance(List<Leg> legs, DateTimeOffset now)
    {
        if (books.HeldInvoices.FindByGroup(legs[0].Group) is not var (hold, decided))
            return null;

        var incoming = IncomingPayment.Of(legs);
        if (incoming is not null && _incoming.EndAsInLostTime(incoming, now) is { } asBefore)
            return asBefore;

        return decided switch
        {
            InvoiceSecretGiven given when incoming is not null => _incoming.Settle(
                incoming,
                hub.Keys.Unseal(given.Secret),
                now
            ),
            InvoiceSecretGiven given => EndOwnPayment(legs, LockEnd.Settled(given.Secret), now)
                .And(Decision.Record(new InvoicePaid(given.Invoice, Payment: hold.Group))),
            InvoiceStopped stopped when incoming is not null => Decision.Record(
                LegEndings.HandBack(legs, stopped.Code, now)
            ),
            InvoiceStopped stopped => EndOwnPayment(legs, LockEnd.HandedBack(stopped.Code), now),
            _ when hold.Until < UnixTime.Of(now) => Decision.Record(Stop(hold.Invoice, ProblemCode.InvoiceExpired)),
            _ => Decision.None,
        };
    }

    private static InvoiceStopped Stop(Invoice invoice, string code) => new(invoice.Id, code, invoice.ExpiresAt);

    private Invoice? OpenOf(string account, Guid invoice) =>
        books.Invoices.FindOpen(invoice) is { } issued && issued.Account == account ? issued.Invoice : null;

    /// <summary>Null once it has been decided, even if its legs have not ended yet.</summary>
    private InvoiceHeld? HeldOf(string account, Guid invoice) =>
        books.HeldInvoices.Find(invoice) is { Decided: null } held && held.Hold.Account == account ? held.Hold : null;

    private Decision EndOwnPayment(List<Leg> legs, LockEnd end, DateTimeOffset now) =>
        _outgoing.EndTry(books.Payments[legs[0].Group], legs, LegEndings.End(legs, end, now), now);
}
