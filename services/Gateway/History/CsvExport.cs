using System.Globalization;
using CsvHelper;

namespace Tallyway.Gateway.History;

internal sealed record CsvLayout<T>(
    string Name,
    string[] Header,
    Func<T, string> AssetOf,
    Func<Account, T, object?[]> Cells
);

/// <summary>Streams a whole list as CSV, a page at a time, with amounts in their asset's units.</summary>
internal sealed class CsvExport<T>(
    HistoryOperations history,
    Caller caller,
    string account,
    Filters filters,
    Func<HistoryFilter, Request<Listed<T>>> request,
    CsvLayout<T> layout
) : IResult
{
    public async Task ExecuteAsync(HttpContext httpContext)
    {
        if (
            (await history.SelectAsync(caller, account, filters, new Paging(Limits.PageSize, null))).IsRefused(
                out var selection,
                out var problem
            ) || (await history.ReadAsync(selection, request)).IsRefused(out var page, out problem)
        )
        {
            await ((Outcome)problem).ExecuteAsync(httpContext);
            return;
        }

        var decimals = selection.Scope.Assets.ToDictionary(asset => asset.Code, asset => asset.Decimals);
        httpContext.Response.ContentType = "text/csv; charset=utf-8";
        httpContext.Response.Headers.ContentDisposition =
            $"attachment; filename=\"{selection.Scope.Account.Name}-{layout.Name}.csv\"";
        await WriteAsync(httpContext, [layout.Header]);
        while (true)
        {
            // An asset that was created after the request began is not part of this export.
            await WriteAsync(
                httpContext,
                page.Items.Where(item => decimals.ContainsKey(layout.AssetOf(item)))
                    .Select(item =>
                        layout
                            .Cells(selection.Scope.Account, item)
                            .Select(cell => Format(cell, decimals[layout.AssetOf(item)]))
                    )
            );
            if (page.Next is not { } next)
                return;
            if (
                (
                    await history.ReadAsync(selection with { Filter = selection.Filter with { After = next } }, request)
                ).IsRefused(out page, out _)
            )
            {
                // It is too late for an error status, and a file that just ended would pass for a whole one.
                httpContext.Abort();
                return;
            }
        }
    }

    private static string? Format(object? cell, int decimals) =>
        cell switch
        {
            Amount amount => Units.Format(amount, decimals),
            Balance balance => Units.Format(balance, decimals),
            DateTimeOffset time => time.UtcDateTime.ToString(
                "yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'",
                CultureInfo.InvariantCulture
            ),
            // A spreadsheet would run a memo such as =HYPERLINK(...) as a formula.
            string text when text.TrimStart() is ['=' or '+' or '-' or '@', ..] => $"'{text}",
            _ => Convert.ToString(cell, CultureInfo.InvariantCulture),
        };

    private static async Task WriteAsync(HttpContext http, IEnumerable<IEnumerable<string?>> rows)
    {
        await using var text = new StringWriter();
        await using (var csv = new CsvWriter(text, CultureInfo.InvariantCulture, leaveOpen: true))
        {
            foreach (var row in rows)
            {
                // A spreadsheet set to split on semicolons or tabs must not find a new cell inside a memo.
                foreach (var cell in row)
                {
                    csv.WriteField(
                        cell,
                        shouldQuote: cell?.Any(c => c is ',' or ';' or '"' or '\t' or '\r' or '\n') ?? false
                    );
                }
                await csv.NextRecordAsync();
            }
        }
        await http.Response.WriteAsync(text.ToString(), http.RequestAborted);
    }
}
