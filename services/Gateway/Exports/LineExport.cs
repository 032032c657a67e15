using Tallyway.Csv;

namespace Tallyway.Gateway.Exports;

/// <summary>An asset's lines and their accounts as CSV. Each file shows the ledger at one moment.</summary>
internal sealed class LineExport(Calls calls, Resolver resolver)
{
    private const int AccountsPerPiece = 5_000;
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    public async Task<IResult> AccountsAsync(string asset) =>
        new Download("accounts.csv", Download.Csv, AccountPiecesAsync(await resolver.AssetAsync(asset).Surely()));

    public async Task<IResult> LinesAsync(string asset) =>
        new Download(
            "lines.csv",
            Download.Csv,
            LinePiecesAsync(await resolver.AssetAsync(asset).Surely(), CanBeImported)
        );

    public async Task<IResult> OtherLinesAsync(string asset) =>
        new Download(
            "other-lines.csv",
            Download.Csv,
            LinePiecesAsync(await resolver.AssetAsync(asset).Surely(), line => !CanBeImported(line))
        );

    /// <summary>An account that is neither a wallet nor another hub's.</summary>
    private static bool IsOrdinary(string account) => Rules.CheckName(account) is null;

    private static bool CanBeImported(Line line) => IsOrdinary(line.Me.Account) && IsOrdinary(line.Peer.Account);

    private static Api.ImportedLine View(Line line) =>
        new(line.Me.Account, line.Peer.Account, line.Me.Granted, line.Peer.Granted, line.Balance);

    private async IAsyncEnumerable<IReadOnlyList<Line>> PagesAsync(Asset asset)
    {
        var request = new ExportLines(Version: null, After: 0);
        while (true)
        {
            var page = await calls.AskAsync(asset.At(Service.Accounting), request, Patience).Surely();
            yield return page.Lines;
            if (page.Next is not { } next)
                yield break;
            request = new ExportLines(page.Version, next);
        }
    }

    private async IAsyncEnumerable<string> LinePiecesAsync(Asset asset, Func<Line, bool> isWanted)
    {
        var header = CsvText.Of([LinesFile.Titles]);
        await foreach (var lines in PagesAsync(asset))
        {
            yield return header
                + CsvText.Of(lines.Where(isWanted).Select(View).Select(LinesFile.CellsOf), asset.Decimals);
            header = "";
        }
    }

    private async IAsyncEnumerable<string> AccountPiecesAsync(Asset asset)
    {
        var balances = new SortedDictionary<string, Balance>(StringComparer.Ordinal);
        await foreach (var line in PagesAsync(asset).SelectMany(lines => lines))
        {
            balances[line.Me.Account] = balances.GetValueOrDefault(line.Me.Account) + line.Balance;
            balances[line.Peer.Account] = balances.GetValueOrDefault(line.Peer.Account) - line.Balance;
        }

        yield return CsvText.Of([AccountsFile.Titles]);
        foreach (var accounts in balances.Keys.Where(IsOrdinary).Chunk(AccountsPerPiece))
        {
            var displayNames = await resolver.DisplayNamesAsync(accounts);
            var rows = accounts.Select(name =>
                new object?[] { name, displayNames.GetValueOrDefault(name), balances[name] }
            );
            yield return CsvText.Of(rows, asset.Decimals);
        }
    }
}
