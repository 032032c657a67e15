using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Debts;

/// <summary>
/// What is left of each imported debt, oldest first. A line has one balance, and this book only says which invoices
/// make it up. The rest of the balance is unlisted. Whatever lowers a debt takes its unlisted part first.
/// </summary>
internal sealed class OpenDebtBook(LineBook lines)
{
    private readonly Dictionary<(string Debtor, string Creditor), Listing> _listings = [];

    public int Count { get; private set; }

    /// <summary>The lines on which some debt is listed.</summary>
    public IEnumerable<LineId> Lines => _listings.Keys.Select(pair => LineId.Of(pair.Debtor, pair.Creditor)).Distinct();

    public IEnumerable<Debt> Of(string debtor, string creditor) =>
        _listings.GetValueOrDefault((debtor, creditor))?.Debts ?? [];

    public Balance ListedOf(string debtor, string creditor) =>
        _listings.GetValueOrDefault((debtor, creditor))?.Total ?? Balance.Zero;

    /// <summary>Negative if it is the creditor that owes something unlisted.</summary>
    public Balance UnlistedOf(string debtor, string creditor) =>
        lines.Get(creditor, debtor).Balance - ListedOf(debtor, creditor) + ListedOf(creditor, debtor);

    /// <summary>After the lines have applied it.</summary>
    public void Apply(Event happened)
    {
        switch (happened)
        {
            case DebtsImported imported:
                foreach (var debt in imported.Debts)
                    Add(debt);
                break;
            case DebtsSetOff report:
                foreach (var setOff in report.SetOffs.Where(setOff => !setOff.IsUnlisted))
                    Reduce(setOff.Debt.Parties, setOff.Amount);
                break;

            // A clearing's report has already said which debts it takes.
            case MoneyEvent money
            and not DebtsCleared when Count > 0:
                foreach (var transfer in money.Moved())
                    NoteRepaid(transfer);
                break;
            case LineClosed closed:
                Reduce((closed.Account, closed.Peer), ListedOf(closed.Account, closed.Peer));
                Reduce((closed.Peer, closed.Account), ListedOf(closed.Peer, closed.Account));
                break;
        }
    }

    public IEnumerable<Event> Copy() =>
        Count == 0 ? [] : [new DebtsImported([.. _listings.Values.SelectMany(listing => listing.Debts)], At: default)];

    private void Add(Debt debt)
    {
        if (!_listings.TryGetValue(debt.Parties, out var listing))
        {
            listing = new Listing();
            _listings[debt.Parties] = listing;
        }
        listing.Debts.AddLast(debt);
        listing.Total += debt.Amount;
        Count++;
    }

    /// <summary>Money that reaches an account lowers what that account owes the sender.</summary>
    private void NoteRepaid(Transfer transfer)
    {
        var parties = (Debtor: transfer.To, Creditor: transfer.From);
        if (!_listings.ContainsKey(parties))
            return;
        var beyondUnlisted = Amount.Clamp(-UnlistedOf(parties.Debtor, parties.Creditor));
        Reduce(parties, Amount.Min(transfer.Amount, beyondUnlisted));
    }

    private void Reduce((string Debtor, string Creditor) parties, Balance amount)
    {
        if (!_listings.TryGetValue(parties, out var listing))
            return;

        while (amount.Sign > 0 && listing.Debts.First is { } oldest)
        {
            var taken = Amount.Min(Amount.Clamp(amount), oldest.Value.Amount);
            amount -= taken;
            listing.Total -= taken;
            oldest.Value = oldest.Value with { Amount = oldest.Value.Amount - taken };
            if (oldest.Value.Amount.IsZero)
            {
                listing.Debts.RemoveFirst();
                Count--;
            }
        }
        if (listing.Debts.Count == 0)
            _listings.Remove(parties);
    }

    private sealed class Listing
    {
        public LinkedList<Debt> Debts { get; } = [];

        public Balance Total { get; set; }
    }
}
