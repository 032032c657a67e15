using Tallyway.Csv;

namespace Tallyway.Gateway.History;

internal sealed record CsvLayout<T>(
    string Name,
    string[] Header,
    Func<T, string> AssetOf,
    Func<string?, T, object?[]> Cells
);

/// <summary>Streams a whole list as CSV, a page at a time, with amounts in their asset's units.</summary>
internal sealed class CsvExport(HistoryOperations history)
{
    public static Paging Pages { get; } = new(Limits.PageSize, After: null);

    public async Task<IResult> OfAccountAsync<T>(
        Caller caller,
        string account,
        Filters filters,
        Func<HistoryFilter, Request<Listed<T>>> request,
        CsvLayout<T> layout
    )
    {
        var selection = await history.SelectAsync(caller, account, filters, Pages).Surely();
        return Of(selection.Scope.Assets, selection.Filter, request, layout);
    }

    public IResult Of<T>(
        IReadOnlyList<Asset> assets,
        HistoryFilter filter,
        Func<HistoryFilter, Request<Listed<T>>> request,
        CsvLayout<T> layout
    )
    {
        var name = filter.Account is { } account ? $"{account}-{layout.Name}" : layout.Name;
        return new Download($"{name}.csv", Download.Csv, PiecesAsync(assets, filter, request, layout));
    }

    private static string TextOf<T>(
        IEnumerable<T> items,
        Dictionary<string, int> decimals,
        string? account,
        CsvLayout<T> layout
    )
    {
        using var text = new StringWriter();
        using (var csv = new CsvText(text))
        {
            // An asset that was created after the request began is not part of this export.
            foreach (var item in items.Where(item => decimals.ContainsKey(layout.AssetOf(item))))
                csv.Write(layout.Cells(account, item), decimals[layout.AssetOf(item)]);
        }
        return text.ToString();
    }

    private async IAsyncEnumerable<string> PiecesAsync<T>(
        IReadOnlyList<Asset> assets,
        HistoryFilter filter,
        Func<HistoryFilter, Request<Listed<T>>> request,
        CsvLayout<T> layout
    )
    {
        var decimals = assets.ToDictionary(asset => asset.Code, asset => asset.Decimals);
        var page = await history.ReadAsync(assets, filter, request).Surely();
        yield return CsvText.Of([
            [.. layout.Header],
        ]) + TextOf(page.Items, decimals, filter.Account, layout);
        while (page.Next is { } next)
        {
            page = await history.ReadAsync(assets, filter with { After = next }, request).Surely();
            yield return TextOf(page.Items, decimals, filter.Account, layout);
        }
    }
}
