using Npgsql;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Searching;

/// <summary>
/// An account's double-entry rows: one for each line that an event moved. The counterparty is the line's peer.
/// </summary>
internal sealed record PostingSearch(HistoryFilter Filter) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var search = new Search(Filter);
        var after = Filter.After is not { } cursor
            ? ""
            : search.And("sequence <= {0}", cursor.Sequence)
                + $" and (sequence, place) < ({cursor.Sequence}, {cursor.Leg})";
        var sql = $"""
            select sequence, place::int, version, at, asset, peer, moved::numeric, payment
            from entries t, json_each_text(legs) with ordinality as leg(peer, moved, place)
            where account = {Search.Account}{search.Bounds("abs(moved::numeric)", "peer")}{search.EntryKey()}{after}
            order by sequence desc, place desc {search.Limit}
            """;
        var (items, next) = await search.PageAsync(database, sql, Read, cancel);
        return new PostingList(items, next);
    }

    private static Posting Read(NpgsqlDataReader row) =>
        new(
            row.GetInt64(2),
            row.GetFieldValue<DateTimeOffset>(3),
            row.GetString(4),
            row.GetString(5),
            Search.ReadBalance(row, 6),
            Search.ReadOptional<Guid?>(row, 7)
        );
}
