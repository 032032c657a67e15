using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Searching;

internal sealed record ClearingSearch(string Asset, long? Before, int Limit) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var clearings = await database.QueryAsync(
            "select id, at, debts, set_off from clearings where asset = $1 and id < $2 order by id desc limit $3",
            [Asset, Before ?? long.MaxValue, Limit],
            row => new PastClearing(
                row.GetInt64(0),
                row.GetFieldValue<DateTimeOffset>(1),
                row.GetInt32(2),
                Search.ReadBalance(row, 3)
            ),
            cancel
        );
        return new ClearingList(clearings);
    }
}
