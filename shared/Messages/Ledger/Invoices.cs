namespace Tallyway.Messages;

[Named("invoice.issue")]
public sealed record IssueInvoice(
    CommandKey Key,
    string Account,
    AssetTerms Asset,
    Amount Amount,
    string? Memo,
    int Seconds,
    HoldTerms? Hold = null
) : Command<InvoiceIssued>(Key);

/// <param name="Hash">Of a secret that the payee keeps.</param>
/// <param name="Seconds">How long a payment is held for it.</param>
public sealed record HoldTerms(string Hash, int Seconds);

/// <summary>Stops an invoice from being paid, and frees a payment that is held for it.</summary>
[Named("invoice.cancel")]
public sealed record CancelInvoice(CommandKey Key, string Account, Guid Invoice) : Command<Done>(Key);

/// <summary>Takes the payment that is held for an invoice.</summary>
/// <param name="Secret">Sealed.</param>
[Named("invoice.settle")]
public sealed record SettleInvoice(CommandKey Key, string Account, Guid Invoice, string Secret) : Command<Done>(Key);

[Named("invoice.issued")]
public sealed record InvoiceIssued(string Account, Invoice Invoice, DateTimeOffset At) : Event, ITimed;

[Named("invoice.paid")]
public sealed record InvoicePaid(Guid Invoice, Guid Payment) : Event;

/// <summary>All of a payment is held for a hold invoice. From now on only its payee, or the time, ends it.</summary>
/// <param name="Group">Of the legs that hold it.</param>
[Named("invoice.held")]
public sealed record InvoiceHeld(string Account, Invoice Invoice, Guid Group, UnixTime Until) : Event;

/// <param name="Secret">Sealed.</param>
[Named("invoice.secret_given")]
public sealed record InvoiceSecretGiven(Guid Invoice, string Secret) : Event;

/// <summary>An invoice will never be paid: its payee cancelled it, or let a held payment run out.</summary>
/// <param name="Code">What its payers are told, until it expires.</param>
[Named("invoice.stopped")]
public sealed record InvoiceStopped(Guid Invoice, string Code, UnixTime Expiry) : Event;

/// <summary>The ledger forgets the invoices that expired before this time.</summary>
[Named("invoices.expired")]
public sealed record InvoicesExpired(UnixTime Before) : Event;

/// <param name="Id">Only this one.</param>
[Named("history.invoices")]
public sealed record ListInvoices(HistoryFilter Filter, Guid? Id) : Request<Listed<InvoiceRecord>>;

/// <param name="Stopped">As in <see cref="InvoiceStopped.Code"/>.</param>
public sealed record InvoiceRecord(
    InvoiceIssued Issued,
    Guid? Payment,
    UnixTime? HeldUntil = null,
    string? Stopped = null
);

[Named("history.invoices_listed")]
public sealed record InvoiceList(IReadOnlyList<InvoiceRecord> Items, HistoryCursor? Next)
    : Listed<InvoiceRecord>(Items, Next);

/// <summary>
/// We paid another hub's invoice. Its secret is now known along the path, so we must never lock to its hash again.
/// </summary>
[Named("invoice.settled")]
public sealed record InvoiceSettled(string Hash, UnixTime Expiry) : Event;
