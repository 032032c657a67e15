using System.Text.Json;
using Npgsql;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Searching;

/// <summary>An account's statement. A memo is for the payer and the payee, and a key for the payer alone.</summary>
internal sealed record EntrySearch(HistoryFilter Filter) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var search = new Search(Filter);
        var sql = $"""
            select sequence, 0, at, asset, kind, counterparty, amount, change, balance, payment, terms,
                coalesce(text, (
                    select memo from payments p where p.id = t.payment and t.account in (p.payer, p.payee))),
                coalesce(key, (select key from payments p where p.id = t.payment and t.account = p.payer)), version,
                (select refund_of from payments p where p.id = t.payment and t.account in (p.payer, p.payee))
            from entries t
            where account = {Search.Account}
                {search.Bounds("amount", "counterparty")}{search.EntryKey()}{search.And(
                Filter.OldestFirst ? "sequence > {0}" : "sequence < {0}",
                Filter.After?.Sequence
            )}
                {search.And("kind = any({0})", Filter.Kinds?.Select(kind => kind.ToString()).ToArray())}
            order by sequence {(Filter.OldestFirst ? "asc" : "desc")} {search.Limit}
            """;
        var (items, next) = await search.PageAsync(database, sql, Read, cancel);
        return new EntryList(items, next);
    }

    private static Entry Read(NpgsqlDataReader row) =>
        new(
            row.GetFieldValue<DateTimeOffset>(2),
            row.GetString(3),
            Enum.Parse<EntryKind>(row.GetString(4)),
            Search.ReadOptional<string>(row, 5),
            new Amount(Search.ReadBalance(row, 6).BaseUnits),
            Search.ReadBalance(row, 7),
            Search.ReadBalance(row, 8)
        )
        {
            Payment = Search.ReadOptional<Guid?>(row, 9),
            Terms = Search.ReadOptional<string>(row, 10) is { } terms
                ? JsonSerializer.Deserialize<LineTerms>(terms, Wire.Json)
                : null,
            Memo = Search.ReadOptional<string>(row, 11),
            Key = Search.ReadOptional<string>(row, 12),
            Sequence = row.GetInt64(0),
            Version = row.GetInt64(13),
            RefundOf = Search.ReadOptional<Guid?>(row, 14),
        };
}
