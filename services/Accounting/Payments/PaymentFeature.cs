using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Payments;

/// <summary>Payments whose payer or payee is on this hub, with their invoices and approvals.</summary>
internal sealed class PaymentFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private readonly Verdicts _verdicts = new(books, self);
    private readonly RouteDecisions _routes = new(books, self, hub);
    private readonly BatchDecisions _batches = new(books, self, hub);
    private readonly InvoiceEndings _invoices = new(books, self, hub);
    private readonly OutgoingPayments _outgoing = new(books, self, hub);
    private readonly IncomingPayments _incoming = new(books, self, hub);
    private readonly SecretReveal _secrets = new(books, self, hub);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            RouteProposal proposal => _routes.Decide(proposal, now),
            BatchProposal proposal => _batches.Decide(proposal, now),
            CancelPayment cancel => _outgoing.Cancel(cancel.Payment, now),
            IssueInvoice issue => books.Invoices.Issue(issue, hub, now),
            CancelInvoice cancel => _invoices.Cancel(cancel, now),
            SettleInvoice settle => _invoices.Settle(settle, now),
            ListApprovals list => books.Approvals.List(list.Account),
            ReviewPayment review => books.Approvals.Review(review),
            _ => null,
        };

    public Decision? Repeat(Message message, Message answer) =>
        (message, answer) switch
        {
            (RouteProposal, Verdict verdict) => _verdicts.Repeat(verdict),
            (BatchProposal proposal, BatchVerdict verdict) => _batches.Repeat(proposal, verdict),
            _ => null,
        };

    /// <summary>Null for legs that neither start at a payer here nor end at a payee.</summary>
    public Decision? Advance(List<Leg> legs, DateTimeOffset now)
    {
        if (_invoices.Advance(legs, now) is { } heldForInvoice)
            return heldForInvoice;
        if (IncomingPayment.Of(legs) is { } incoming)
            return _incoming.Advance(incoming, now);
        if (books.Payments.Find(legs[0].Group) is { } outgoing)
            return _outgoing.Advance(outgoing, legs, now);
        return null;
    }

    public Decision ReceiveNote(Note note, SecretTalk talk, DateTimeOffset now) =>
        talk.Step == SecretStep.Request
            ? _secrets.AnswerRequest(note, talk, now)
            : _incoming.ReceiveAnswer(note.Sender, talk, now);

    public Decision Tick(DateTimeOffset now)
    {
        books.Approvals.ForgetStale(now);

        // A frozen line may yet show that an invoice was paid.
        return books.PeerLines.HasFrozen ? Decision.None : books.Invoices.Expire(now);
    }
}
