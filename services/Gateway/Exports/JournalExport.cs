using Tallyway.Gateway.History;

namespace Tallyway.Gateway.Exports;

/// <summary>Reads a ledger's journal from its start to where it stood when asked, and writes it for hledger.</summary>
internal sealed class JournalExport(Calls calls, Resolver resolver, PaymentSearchOperations payments)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    public async Task<IResult> RunAsync(string code)
    {
        var asset = await resolver.AssetAsync(code).Surely();
        return new Download($"{asset.Code}.journal", "text/plain", PiecesAsync(asset));
    }

    private async IAsyncEnumerable<string> PiecesAsync(Asset asset)
    {
        var ledger = asset.At(Service.Accounting);
        var end = (await calls.AskAsync(ledger, new ReadJournal(After: null), Patience).Surely()).Through;
        var journal = new HledgerJournal(asset);
        yield return journal.Preamble;

        var introduced = new HashSet<string>();
        for (long after = 0; after < end; )
        {
            var page = await calls.AskAsync(ledger, new ReadJournal(after), Patience).Surely();
            var transactions = page
                .Events.Where(recorded => recorded.Version <= end)
                .SelectMany(Transaction.Of)
                .ToList();
            var accounts = transactions.SelectMany(transaction => transaction.Accounts).Where(introduced.Add);
            var displayNames = await resolver.DisplayNamesAsync(accounts.Where(account => !Names.IsRemote(account)));
            var paid = await payments.FindAsync(asset, [.. transactions.Select(each => each.Payment).OfType<Guid>()]);

            var entries = transactions.Select(each =>
                journal.Entry(each, paid.GetValueOrDefault(each.Payment ?? Guid.Empty)?.Memo)
            );
            yield return HledgerJournal.Introduce(displayNames) + string.Concat(entries);
            after = page.Through;
        }
    }
}
