using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// The payee's end. Parts are held until all have arrived, and only then is the secret asked for or given out.
/// </summary>
internal sealed class IncomingPayments(Books books, Address self, HubProfile hub)
{
    /// <summary>
    /// Until we have the secret, handing parts back is safe, and better than tying up every line on the way.
    /// </summary>
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(60);

    /// <summary>An invoice that was paid in the lost time may have expired since.</summary>
    private static readonly DateTimeOffset LongAgo = DateTimeOffset.UnixEpoch;

    private readonly ArrivingParts _parts = new(books, hub);
    private readonly HoldLimits _holdLimits = new(books, hub);
    private readonly SecretReveal _secrets = new(books, self, hub);

    private enum Readiness
    {
        TooLate,
        Waiting,
        RefusedByPayee,
        Ready,
    }

    public Decision Advance(IncomingPayment payment, DateTimeOffset now) =>
        EndAsInLostTime(payment, now)
        ?? ReadinessOf(payment, now) switch
        {
            Readiness.TooLate => HandBack(payment, ProblemCode.Expired, now),
            Readiness.RefusedByPayee => HandBack(payment, ProblemCode.PaymentRefused, now),
            Readiness.Ready when payment.Part.Invoice is { } invoice => PayInvoice(payment, invoice, now),
            Readiness.Ready => AskForSecret(payment),
            _ => Decision.None,
        };

    /// <summary>The payer's hub reveals the secret, or says that it never will.</summary>
    public Decision ReceiveAnswer(string sender, SecretTalk talk, DateTimeOffset now)
    {
        var legs = books.Holds.LegsOf(ArrivingParts.GroupOf(sender, talk.Payment, talk.Hash));
        if (IncomingPayment.Of(legs) is not { } payment || legs is [{ IsVirtual: true }])
            return Decision.None;

        // Its locks may have ended in the time that a restore has lost.
        if (legs.Exists(leg => books.PeerLines.IsFrozen(leg.FirstHop.Line)))
            return Decision.None;

        // The maker is paying the swap's other leg, and would be left without this one.
        if (books.Swaps.FindBegun(payment.Group) is not null)
            return Decision.None;

        // The payee may have acted on being told that the money is held for it.
        if (books.HeldInvoices.FindByGroup(payment.Group) is not null)
            return Decision.None;
        if (talk.Step == SecretStep.Refuse)
            return HandBack(payment, ProblemCode.Cancelled, now);

        if (!SecretIsThePayers(payment, now))
            return Decision.None;
        if (talk.Secret is not { } secret || !Hex.Is(secret, 32) || Hex.LockOf(secret) != talk.Hash)
            return Decision.None;

        // A secret counts only while we would ask for it. It cannot be forced on us late, or without approval.
        var isWanted = payment.HasAllParts && ReadinessOf(payment, now) == Readiness.Ready;
        return isWanted ? Settle(payment, secret, now) : Decision.None;
    }

    /// <summary>
    /// Books the parts. The secret then leaves with the next state of each line that they came in by.
    /// </summary>
    public Decision Settle(IncomingPayment payment, string secret, DateTimeOffset now)
    {
        // A payer on this hub has its own record of the payment. Another hub's id is not ours to trust.
        var payer = _parts.PayerOf(payment.Arrival);
        var id = Names.IsRemote(payer) ? Wire.IdOf("received", $"{payment.Legs[0].Id}") : payment.Part.Payment;

        var ended = LegEndings.End(payment.Legs, LockEnd.Settled(hub.Keys.Seal(secret)), now);
        List<Event> events = [ended with { Payment = id, Payer = payer, Payee = payment.Payee }];
        if (Names.IsRemote(payer))
            events.Add(new PaymentReceived(RecordOf(payment, id, payer, now)));
        if ((payment.Part.Invoice ?? HeldInvoiceOf(payment)?.Id) is { } invoice)
            events.Add(new InvoicePaid(invoice, id));
        return Decision.Record(events);
    }

    private Decision HandBack(IncomingPayment payment, string code, DateTimeOffset now)
    {
        var handedBack = LegEndings.HandBack(payment.Legs, code, now);
        return HeldInvoiceOf(payment) is { } invoice
            ? Decision.Record(
                handedBack,
                new InvoiceStopped(invoice.Id, ProblemCode.InvoiceCancelled, invoice.ExpiresAt)
            )
            : Decision.Record(handedBack);
    }

    private Invoice? HeldInvoiceOf(IncomingPayment payment) =>
        books.HeldInvoices.FindByGroup(payment.Group)?.Hold.Invoice;

    /// <summary>It pays no invoice, or one for any amount that can still be paid.</summary>
    private bool SecretIsThePayers(IncomingPayment payment, DateTimeOffset now)
    {
        if (payment.Part.Invoice is not { } invoice)
            return payment.Part.Swap is null;
        return books.Invoices.FindOpen(invoice) is { Invoice.IsForAnyAmount: true }
            && CheckInvoice(payment, invoice, now) is null;
    }

    /// <summary>Null unless a restore has lost the end of one of its locks.</summary>
    public Decision? EndAsInLostTime(IncomingPayment payment, DateTimeOffset now)
    {
        var ends = payment.Legs.Select(leg => leg.End).OfType<LockEnd>().ToList();
        var ofAnotherPart = IsFromBeforeRestore(payment) ? books.LostLocks.SecretOf(payment.Hash) : null;
        if ((ends.Find(end => end.IsSettled)?.Secret ?? ofAnotherPart) is { } secret)
            return Settle(AsItsLocksShow(payment), hub.Keys.Unseal(secret), now);
        return ends.Count > 0 ? HandBack(payment, ProblemCode.Cancelled, now) : null;
    }

    /// <summary>
    /// No signature covers what the history says of a payment. Only its locks' hash and amounts are sure.
    /// </summary>
    private IncomingPayment AsItsLocksShow(IncomingPayment payment)
    {
        var total = Amount.Clamp(ArrivingParts.Sum(payment.Legs.Where(leg => leg.End?.Reason is null)));
        var paysInvoice =
            payment.Part.Invoice is { } invoice
            && books.Invoices.Check(invoice, payment.Payee, total, payment.Hash, LongAgo) is null;
        var part = payment.Part with { Total = total, Invoice = paysInvoice ? payment.Part.Invoice : null };
        return payment with { Arrival = payment.Arrival with { Part = part } };
    }

    /// <summary>Its secret may have been given out in the time that a restore has lost.</summary>
    private bool MayHaveBeenSettled(IncomingPayment payment) => payment.HasAllParts && IsFromBeforeRestore(payment);

    private bool IsFromBeforeRestore(IncomingPayment payment) => books.PeerLines.IsFromBeforeRestore(payment.Legs[0]);

    private bool IsTooLate(IncomingPayment payment, DateTimeOffset now)
    {
        // Handing back what we may have settled is a sure loss, so it is claimed for as long as it can be.
        var firstExpiry = payment.Legs.Min(leg => leg.In?.Expiry);
        if (MayHaveBeenSettled(payment))
            return firstExpiry - hub.SigningTime < UnixTime.Of(now);

        // With less than a margin left, we could book the payment and fail to claim its locks.
        return now - payment.Since > MaxWait || firstExpiry - hub.Margin < UnixTime.Of(now);
    }

    private Readiness ReadinessOf(IncomingPayment payment, DateTimeOffset now)
    {
        if (IsTooLate(payment, now))
            return Readiness.TooLate;
        if (!payment.HasAllParts)
            return Readiness.Waiting;
        if (!payment.Legs.Exists(leg => books.Lines.NeedsApproval(leg.LastHop.From, leg.LastHop.To)))
            return Readiness.Ready;

        // The payer's hub chooses the payment's id. It must not be able to put another payment in this one's place.
        var payer = payment.Part.Path[0];
        var question = new Approval(
            Wire.IdOf($"{payment.Group}", payer, payment.Payee, $"{payment.Part.Total}"),
            payer,
            payment.Payee,
            payment.Part.Total,
            payment.Since + MaxWait
        );
        return books.Approvals.Ask(payment.Group, question, now) switch
        {
            ApprovalStatus.Given => Readiness.Ready,
            ApprovalStatus.Refused => Readiness.RefusedByPayee,
            _ => Readiness.Waiting,
        };
    }

    private string? CheckInvoice(IncomingPayment payment, Guid invoice, DateTimeOffset now)
    {
        var paidAt = MayHaveBeenSettled(payment) ? LongAgo : now;
        return books.Invoices.Check(invoice, payment.Payee, payment.Part.Total, payment.Hash, paidAt);
    }

    /// <summary>An invoice counts only its whole amount, in locks that end at its payee.</summary>
    private Decision PayInvoice(IncomingPayment payment, Guid id, DateTimeOffset now)
    {
        if (CheckInvoice(payment, id, now) is { } code)
            return HandBack(payment, code, now);

        return books.Invoices.FindOpen(id)?.Invoice switch
        {
            { IsForAnyAmount: true } => AskForSecret(payment),
            { HoldsPayment: true } invoice => HoldFor(invoice, payment, now),
            _ => Settle(payment, _secrets.SecretOfPaidInvoice(id), now),
        };
    }

    /// <summary>The payee is promised its time, and after that we still need a margin to claim the locks.</summary>
    private Decision HoldFor(Invoice invoice, IncomingPayment payment, DateTimeOffset now)
    {
        var promised = UnixTime.Of(now) + invoice.HoldTime;
        var latest = (payment.Legs.Min(leg => leg.In?.Expiry) - hub.Margin) ?? promised;
        var hold = new InvoiceHeld(payment.Payee, invoice, payment.Group, latest < promised ? latest : promised);

        // The payee may have been told of this hold in the time that a restore has lost.
        if (IsFromBeforeRestore(payment))
            return Decision.Record(hold);

        if (latest < promised)
            return HandBack(payment, ProblemCode.ExpiryTooSoon, now);
        if (!_holdLimits.AllowHolding(payment.Legs))
            return HandBack(payment, ProblemCode.LimitReached, now);
        return Decision.Record(hold);
    }

    private Decision AskForSecret(IncomingPayment payment)
    {
        var wayBack = ArrivingParts.HubsOf(payment.Part.Path.Reverse());
        var request = new SecretTalk(SecretStep.Request, payment.Part.Payment, payment.Hash);
        return hub.SendNote(self, wayBack, payment.Arrival.Sender, request);
    }

    private Payment RecordOf(IncomingPayment payment, Guid id, string payer, DateTimeOffset now) =>
        new(
            id,
            self.Partition.Name,
            payer,
            payment.Payee,
            payment.Part.Total,
            payment.Part.Memo,
            Key: null,
            payment.Since
        )
        {
            State = PaymentState.Settled,
            Paths = payment.Legs.ConvertAll(leg => PathOf(leg, payer)),
            FinishedAt = now,
        };

    private PaymentPath PathOf(Leg leg, string payer)
    {
        var afterPayer = leg.Arrival!.Part.Path.Skip(1).Select(name => books.Lines.NameOf(name, hub.Name));
        return new PaymentPath([payer, .. afterPayer], leg.LastHop.Amount);
    }
}
