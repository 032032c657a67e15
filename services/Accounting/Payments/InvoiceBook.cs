using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// Until they expire: our accounts' unpaid invoices, those that were stopped, and the hashes of other hubs' invoices
/// that we have paid.
/// </summary>
internal sealed class InvoiceBook
{
    /// <summary>
    /// Invoices are kept this much longer, so that a payment that just missed one is told that it expired.
    /// </summary>
    private static readonly TimeSpan Grace = TimeSpan.FromMinutes(1);

    /// <summary>They are then forgotten many at a time.</summary>
    private static readonly TimeSpan ForgetEvery = TimeSpan.FromMinutes(1);

    private readonly Dictionary<Guid, InvoiceIssued> _open = [];
    private readonly Dictionary<string, int> _openByAccount = [];
    private readonly Dictionary<Guid, InvoiceStopped> _stopped = [];
    private readonly Dictionary<string, InvoiceSettled> _settled = [];
    private readonly PriorityQueue<Event, UnixTime> _byExpiry = new();

    public Decision Issue(IssueInvoice issue, HubProfile hub, DateTimeOffset now)
    {
        var accountIsFull = _openByAccount.GetValueOrDefault(issue.Account) >= Limits.OpenInvoicesPerAccount;
        if (accountIsFull || _byExpiry.Count >= Limits.InvoicesPerAsset)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"An account has at most {Limits.OpenInvoicesPerAccount} unpaid invoices in an asset, "
                    + $"and an asset {Limits.InvoicesPerAsset} unexpired ones."
            );
        }

        // With the time in the id, a command that is sent again after a restore does not reuse a revealed secret.
        var id = Wire.IdOf("invoice", $"{issue.Key.Id}", $"{now.UtcTicks}");
        var hash = issue.Hold?.Hash ?? Hex.LockOf(hub.Keys.LockSecret(id));
        var expiry = UnixTime.Of(now.AddSeconds(issue.Seconds));
        var invoice = new Invoice(
            id,
            hub.Qualify(issue.Account),
            issue.Asset,
            issue.Amount,
            hash,
            expiry.Seconds,
            issue.Memo
        )
        {
            HoldSeconds = issue.Hold?.Seconds ?? 0,
        };

        var issued = new InvoiceIssued(issue.Account, invoice, now);
        return Decision.Record(issued).AndReply(issued);
    }

    /// <summary>The <see cref="ProblemCode"/> for which an invoice of ours cannot be paid so, or null.</summary>
    public string? Check(Guid id, string payee, Amount amount, string hash, DateTimeOffset now)
    {
        if (FindOpen(id) is not { Invoice: var invoice } issued)
            return FindStopped(id)?.Code ?? ProblemCode.InvoicePaid;

        // The secret is the proof of payment, so it is given only for the whole amount to the right account.
        var isAsAsked = invoice.IsForAnyAmount || (invoice.Amount == amount && invoice.Hash == hash);
        if (issued.Account != payee || !isAsAsked)
            return ProblemCode.PaymentRefused;
        return invoice.ExpiresAt < UnixTime.Of(now) ? ProblemCode.InvoiceExpired : null;
    }

    public InvoiceIssued? FindOpen(Guid id) => _open.GetValueOrDefault(id);

    public InvoiceStopped? FindStopped(Guid id) => _stopped.GetValueOrDefault(id);

    public bool HasSettled(string hash) => _settled.ContainsKey(hash);

    public Decision Expire(DateTimeOffset now)
    {
        var before = UnixTime.Of(now) - Grace;
        var isDue = _byExpiry.TryPeek(out _, out var oldest) && oldest < before - ForgetEvery;
        return isDue ? Decision.Record(new InvoicesExpired(before)) : Decision.None;
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case InvoiceIssued issued:
                _open.Add(issued.Invoice.Id, issued);
                _openByAccount[issued.Account] = _openByAccount.GetValueOrDefault(issued.Account) + 1;
                _byExpiry.Enqueue(issued, issued.Invoice.ExpiresAt);
                break;

            // Two invoices can have one hash. Its secret is out, so neither may be paid until both have expired.
            case InvoiceSettled settled when Outlasts(settled):
                _settled[settled.Hash] = settled;
                _byExpiry.Enqueue(settled, settled.Expiry);
                break;
            case InvoicePaid paid:
                Close(paid.Invoice);
                break;
            case InvoiceHeld held:
                Close(held.Invoice.Id);
                break;
            case InvoiceStopped stopped:
                Close(stopped.Invoice);
                _stopped[stopped.Invoice] = stopped;
                _byExpiry.Enqueue(stopped, stopped.Expiry);
                break;
            case InvoicesExpired expired:
                ForgetBefore(expired.Before);
                break;
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public List<Event> Copy() => [.. _open.Values, .. _stopped.Values, .. _settled.Values];

    private bool Outlasts(InvoiceSettled settled) =>
        !_settled.TryGetValue(settled.Hash, out var earlier) || earlier.Expiry < settled.Expiry;

    private void ForgetBefore(UnixTime time)
    {
        while (_byExpiry.TryPeek(out var oldest, out var expiry) && expiry < time)
        {
            _byExpiry.Dequeue();
            if (oldest is InvoiceIssued ours)
                Close(ours.Invoice.Id);
            else if (oldest is InvoiceStopped stopped)
                _stopped.Remove(stopped.Invoice);
            else if (oldest is InvoiceSettled theirs && _settled.GetValueOrDefault(theirs.Hash) == theirs)
                _settled.Remove(theirs.Hash);
        }
    }

    private void Close(Guid id)
    {
        if (!_open.Remove(id, out var issued))
            return;
        _openByAccount[issued.Account]--;
        if (_openByAccount[issued.Account] == 0)
            _openByAccount.Remove(issued.Account);
    }
}
