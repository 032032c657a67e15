using Tallyway.History.Audits;
using Tallyway.History.Searching;

namespace Tallyway.History.Recording;

/// <summary>Turns one asset's ledger and payments into rows. It keeps nothing in memory.</summary>
internal sealed class HistoryProjection(Address self) : Core
{
    public override IReadOnlyList<Source> Sources { get; } =
    [new(self.At(Service.Accounting)), new(self.At(Service.Payments))];

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            ListPayments list => new PaymentSearch(list.Filter, list.State),
            SearchPayments search => new HubPaymentSearch(search),
            FindPayments find => new PaymentsLookup(find.Ids),
            ListClearings list => new ClearingSearch(self.Partition.Name, list.Before, list.Limit),
            GetPayment get => new PaymentLookup(get.Account, get.Id),
            ListRefunds list => new RefundSearch(list.Account, list.Of),
            ListEntries list => new EntrySearch(list.Filter),
            ListPostings list => new PostingSearch(list.Filter),
            ListInvoices list => new InvoiceSearch(list.Filter, list.Id),
            Attest => new HistoryAudit(self.At(Service.Accounting)),
            Tick => Decision.None,
            _ => throw Unexpected(message),
        };

    public override Decision Observe(Address source, Recorded recorded) =>
        new()
        {
            Rows = recorded.Event switch
            {
                PaymentEvent { Payment: var payment } => [payment],
                InvoiceIssued or InvoiceHeld or InvoiceStopped or InvoicePaid or DebtsSetOff => [recorded.Event],
                _ => [.. EntryRow.Of(recorded)],
            },
        };
}
