namespace Tallyway.Messages;

[Named("invoice.issue")]
public sealed record IssueInvoice(
    CommandKey Key,
    string Account,
    AssetTerms Asset,
    Amount Amount,
    string? Memo,
    int Seconds
) : Command<InvoiceIssued>(Key);

[Named("invoice.issued")]
public sealed record InvoiceIssued(string Account, Invoice Invoice, DateTimeOffset At) : Event, ITimed;

[Named("invoice.paid")]
public sealed record InvoicePaid(Guid Invoice, Guid Payment) : Event;

/// <summary>The ledger forgets the invoices that expired before this time.</summary>
[Named("invoices.expired")]
public sealed record InvoicesExpired(UnixTime Before) : Event;

/// <param name="Id">Only this one.</param>
[Named("history.invoices")]
public sealed record ListInvoices(HistoryFilter Filter, Guid? Id) : Request<Listed<InvoiceRecord>>;

public sealed record InvoiceRecord(InvoiceIssued Issued, Guid? Payment);

[Named("history.invoices_listed")]
public sealed record InvoiceList(IReadOnlyList<InvoiceRecord> Items, HistoryCursor? Next)
    : Listed<InvoiceRecord>(Items, Next);

/// <summary>
/// We paid another hub's invoice. Its secret is now known along the path, so we must never lock to its hash again.
/// </summary>
[Named("invoice.settled")]
public sealed record InvoiceSettled(string Hash, UnixTime Expiry) : Event;
