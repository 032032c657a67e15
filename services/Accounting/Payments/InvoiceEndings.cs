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
        "The hub was restored, and the invoice may have ended since. Wait until the operator has accepted that."
    );

    private readonly OutgoingPayments _outgoing = new(books, self, hub);
    private readonly IncomingPayments _incoming = new(books, self, hub);

    public Decision Cancel(CancelInvoice cancel, DateTimeOffset now)
    {
        if (books.Invoices.FindStopped(cancel.Invoice) is not null)
            return Decision.Reply(new Done());
        if (HeldOf(cancel.Account, cancel.Invoice) is { } hold)
            return IsOnFrozenLine(hold) ? Frozen : Cancel(hold.Invoice);

        // Its payment may have come by any line.
        if (books.PeerLines.HasFrozen)
            return Frozen;
        if (OpenOf(cancel.Account, cancel.Invoice) is not { } open || open.ExpiresAt < UnixTime.Of(now))
            return Decision.Refuse(ProblemCode.TooLateToCancel, "The invoice has been paid, or has expired.");
        return Cancel(open);
    }

    public Decision Settle(SettleInvoice settle, DateTimeOffset now)
    {
        if (HeldOf(settle.Account, settle.Invoice) is not { } hold)
        {
            var notHeld = new Problem(ProblemCode.InvoiceNotHeld, "No payment is held for this invoice.");
            return Decision.RefuseForNow(books.PeerLines.HasFrozen ? Frozen : notHeld);
        }
        if (IsOnFrozenLine(hold))
            return Frozen;

        // After the deadline there may be no time left to claim the payment's locks.
        if (DeadlineOf(hold) < UnixTime.Of(now))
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
        if (IncomingPayment.Of(legs) is { } incoming && _incoming.EndAsInLostTime(incoming, now) is { } asBefore)
            return asBefore;

        return decided switch
        {
            InvoiceSecretGiven given => Pay(legs, given, now),
            InvoiceStopped stopped => SendBack(legs, stopped.Code, now),
            _ => Await(hold, legs, now),
        };
    }

    private static InvoiceStopped Stop(Invoice invoice, string code) => new(invoice.Id, code, invoice.ExpiresAt);

    private static Decision Cancel(Invoice invoice) =>
        Decision.Record(Stop(invoice, ProblemCode.InvoiceCancelled)).AndReply(new Done());

    private Decision Pay(List<Leg> legs, InvoiceSecretGiven given, DateTimeOffset now)
    {
        if (IncomingPayment.Of(legs) is { } incoming)
            return _incoming.Settle(incoming, hub.Keys.Unseal(given.Secret), now);

        var paid = new InvoicePaid(given.Invoice, Payment: legs[0].Group);
        return EndOwnPayment(legs, LockEnd.Settled(given.Secret), now).And(Decision.Record(paid));
    }

    private Decision SendBack(List<Leg> legs, string code, DateTimeOffset now) =>
        IncomingPayment.Of(legs) is null
            ? EndOwnPayment(legs, LockEnd.HandedBack(code), now)
            : Decision.Record(LegEndings.HandBack(legs, code, now));

    private Decision Await(InvoiceHeld hold, List<Leg> legs, DateTimeOffset now)
    {
        var deadline = DeadlineOf(hold);
        if (deadline != hold.Until)
            return Decision.Record(hold with { Until = deadline });

        var isOver = deadline < UnixTime.Of(now) && legs.TrueForAll(leg => IsUnpaidOnChain(leg, deadline));
        return isOver ? Decision.Record(Stop(hold.Invoice, ProblemCode.InvoiceExpired)) : Decision.None;
    }

    /// <summary>
    /// The payee may have given its secret in the time that a restore has lost, and its payer may have read it. So a
    /// hold from before then lasts for as long as it can be claimed, and the payee can give the secret again.
    /// </summary>
    private UnixTime DeadlineOf(InvoiceHeld hold)
    {
        var legs = books.Holds.LegsOf(hold.Group);
        if (books.PeerLines.RestoredAt is not { } restored || !books.PeerLines.IsFromBeforeRestore(legs[0]))
            return hold.Until;

        var lastChanceToClaim = legs.Min(leg => leg.In?.Expiry) - hub.SigningTime;
        var anew = UnixTime.Of(restored) + hold.Invoice.HoldTime + hub.Margin;
        return UnixTime.Max(hold.Until, lastChanceToClaim ?? anew);
    }

    /// <summary>If its secret was registered while we were away, the hubs before us have paid the lock.</summary>
    private bool IsUnpaidOnChain(Leg leg, UnixTime deadline)
    {
        var chain = leg.In is null ? null : books.PeerLines.DecidingChainOf(leg.FirstHop.Line);
        var isWatched = chain is { } id && hub.Chains.Contains(id);
        return !isWatched || deadline < books.HeldInvoices.UnregisteredUntil(leg);
    }

    private bool IsOnFrozenLine(InvoiceHeld hold) =>
        books.Holds.LegsOf(hold.Group).Exists(leg => books.PeerLines.IsFrozen(leg.FirstHop.Line));

    private Invoice? OpenOf(string account, Guid invoice) =>
        books.Invoices.FindOpen(invoice) is { } issued && issued.Account == account ? issued.Invoice : null;

    /// <summary>Null once it has been decided, even if its legs have not ended yet.</summary>
    private InvoiceHeld? HeldOf(string account, Guid invoice) =>
        books.HeldInvoices.Find(invoice) is { Decided: null } held && held.Hold.Account == account ? held.Hold : null;

    private Decision EndOwnPayment(List<Leg> legs, LockEnd end, DateTimeOffset now) =>
        _outgoing.EndTry(books.Payments[legs[0].Group], legs, LegEndings.End(legs, end, now), now);
}
