using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Invoices;

/// <summary>Until they expire: our accounts' unpaid invoices, and the hashes of other hubs' invoices that we have paid.</summary>
internal sealed class InvoiceBook
{
    private readonly Dictionary<Guid, InvoiceIssued> _open = [];
    private readonly Dictionary<string, int> _openByAccount = [];
    private readonly Dictionary<string, InvoiceSettled> _settled = [];
    private readonly PriorityQueue<Event, long> _byExpiry = new();

    public Decision Issue(IssueInvoice issue, HubProfile hub, DateTimeOffset now)
    {
        if (
            _openByAccount.GetValueOrDefault(issue.Account) >= Limits.OpenInvoicesPerAccount
            || _byExpiry.Count >= Limits.InvoicesPerAsset
        )
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"An account has at most {Limits.OpenInvoicesPerAccount} unpaid invoices in an asset, and an asset {Limits.InvoicesPerAsset} unexpired ones."
            );
        }

        // With the time in it, a command that is sent again after a restore does not bring back a secret that has been given out.
        var id = Wire.IdOf("invoice", $"{issue.Key.Id}", $"{now.UtcTicks}");
        var invoice = new Invoice(
            id,
            Names.Qualify(issue.Account, hub.Name),
            issue.Asset,
            issue.Amount,
            Hex.LockOf(hub.Keys.LockSecret(id)),
            now.ToUnixTimeSeconds() + issue.Seconds,
            issue.Memo
        );
        var issued = new InvoiceIssued(issue.Account, invoice, now);
        return Decision.Record(issued).AndReply(issued);
    }

    /// <summary>Why an invoice of ours cannot be paid so, or null.</summary>
    public string? Check(Guid id, string payee, Amount amount, string hash, DateTimeOffset now) =>
        _open.GetValueOrDefault(id) switch
        {
            null => ProblemCode.InvoicePaid,
            var (account, invoice, _) when account != payee || invoice.Amount != amount || invoice.Hash != hash =>
                ProblemCode.PaymentRefused,
            var (_, invoice, _) => invoice.Expiry < now.ToUnixTimeSeconds() ? ProblemCode.InvoiceExpired : null,
        };

    public bool HasSettled(string hash) => _settled.ContainsKey(hash);

    /// <summary>They are kept a minute longer, so that a payment that just missed one is told that it has expired.</summary>
    public Decision Expire(DateTimeOffset now) =>
        _byExpiry.TryPeek(out _, out var soonest) && soonest < now.ToUnixTimeSeconds() - 120
            ? Decision.Record(new InvoicesExpired(now.ToUnixTimeSeconds() - 60))
            : Decision.None;

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case InvoiceIssued issued:
                _open.Add(issued.Invoice.Id, issued);
                _openByAccount[issued.Account] = _openByAccount.GetValueOrDefault(issued.Account) + 1;
                _byExpiry.Enqueue(issued, issued.Invoice.Expiry);
                break;
            case InvoiceSettled settled:
                _byExpiry.Enqueue(_settled[settled.Hash] = settled, settled.Expiry);
                break;
            case InvoicePaid paid:
                Close(paid.Invoice);
                break;
            case InvoicesExpired expired:
                while (
                    _byExpiry.TryPeek(out var old, out var expiry)
                    && expiry < expired.Before
                    && _byExpiry.TryDequeue(out _, out _)
                )
                {
                    _ = old is InvoiceIssued ours
                        ? Close(ours.Invoice.Id)
                        : _settled.Remove(((InvoiceSettled)old).Hash);
                }
                break;
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public List<Event> Copy() => [.. _open.Values, .. _settled.Values];

    private bool Close(Guid id) =>
        _open.Remove(id, out var issued)
        && (--_openByAccount[issued.Account] > 0 || _openByAccount.Remove(issued.Account));
}
