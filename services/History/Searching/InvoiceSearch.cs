using System.Text.Json;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Searching;

/// <summary>The invoices that an account has issued, each with the payment that paid it.</summary>
internal sealed record InvoiceSearch(HistoryFilter Filter, Guid? Id) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var search = new Search(Filter);
        var sql = $"""
            select sequence, 0, body, payment, held_until, stopped from invoices
            where account = {Search.Account}{search.And("id = {0}", Id)}{search.And(
                "sequence < {0}",
                Filter.After?.Sequence
            )}
            order by sequence desc {search.Limit}
            """;
        var (items, next) = await search.PageAsync(
            database,
            sql,
            row => new InvoiceRecord(
                JsonSerializer.Deserialize<InvoiceIssued>(row.GetFieldValue<byte[]>(2), Wire.Json)!,
                Search.ReadOptional<Guid?>(row, 3),
                row.IsDBNull(4) ? null : new UnixTime(row.GetInt64(4)),
                row.IsDBNull(5) ? null : row.GetString(5)
            ),
            cancel
        );
        return new InvoiceList(items, next);
    }
}
