using System.Text.Json;
using Npgsql;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Searching;

/// <summary>The payments that an account sent, however they went, and those that reached it.</summary>
internal sealed record PaymentSearch(HistoryFilter Filter, PaymentState? State) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var search = new Search(Filter);
        var sent = Branch($"payer = {Search.Account}", counterparty: "payee");
        var received = Branch(
            $"payee = {Search.Account} and payer <> payee and state = '{PaymentState.Settled}'",
            counterparty: "payer"
        );
        var (items, next) = await search.PageAsync(
            database,
            $"{sent} union all {received} order by 1 desc {search.Limit}",
            row => Read(row, 2),
            cancel
        );
        return new PaymentList(items, next);

        string Branch(string party, string counterparty) =>
            $"(select sequence, 0, body from payments t where {party}"
            + search.Bounds("amount", counterparty)
            + search.And("id = {0}", Filter.PaymentOfKey)
            + search.And("state = {0}", State?.ToString())
            + search.And("sequence < {0}", Filter.After?.Sequence)
            + $" order by sequence desc {search.Limit})";
    }

    public static Payment Read(NpgsqlDataReader row, int column) =>
        JsonSerializer.Deserialize<Payment>(row.GetFieldValue<byte[]>(column), Wire.Json)!;
}

internal sealed record PaymentLookup(string Account, Guid Id) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var found = await database.QueryAsync(
            "select body from payments where id = $2 and (payer = $1 or (payee = $1 and state = "
                + $"'{PaymentState.Settled}'))",
            [Account, Id],
            row => PaymentSearch.Read(row, 0),
            cancel
        );
        return found is [var payment]
            ? payment
            : new Refused(new Problem(ProblemCode.PaymentNotFound, $"'{Account}' has no payment {Id}."));
    }
}

/// <summary>A payment has few enough refunds for one page. Their payee sees those that settled.</summary>
internal sealed record RefundSearch(string Account, Guid Of) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var refunds = await database.QueryAsync(
            "select body from payments where refund_of = $2 and (payer = $1 or (payee = $1 and state = "
                + $"'{PaymentState.Settled}')) order by sequence",
            [Account, Of],
            row => PaymentSearch.Read(row, 0),
            cancel
        );
        return new PaymentList(refunds, Next: null);
    }
}
