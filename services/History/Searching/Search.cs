using System.Numerics;
using Npgsql;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Searching;

/// <summary>
/// Builds and runs the SQL for one page of an account's history. Callers' values only ever become parameters.
/// </summary>
internal sealed class Search(HistoryFilter filter)
{
    /// <summary>A page ends early once it holds this much, since one payment can have thousands of paths.</summary>
    private const int MaxPageWeight = 20_000;

    private readonly List<object?> _arguments = [filter.Account];

    /// <summary>The parameter that holds the account.</summary>
    public const string Account = "$1";

    /// <summary>One more than the page holds, which shows whether there is a next.</summary>
    public string Limit => $"limit {filter.Limit + 1} offset {filter.Offset}";

    public static Balance ReadBalance(NpgsqlDataReader row, int column) => new(row.GetFieldValue<BigInteger>(column));

    public static T? ReadOptional<T>(NpgsqlDataReader row, int column) =>
        row.IsDBNull(column) ? default : row.GetFieldValue<T>(column);

    /// <summary>
    /// " and CONDITION", with the value as a parameter in place of {0}; or nothing, for a null value.
    /// </summary>
    public string And(string condition, object? value)
    {
        if (value is null)
            return "";
        _arguments.Add(value);
        return " and " + condition.Replace("{0}", $"${_arguments.Count}", StringComparison.Ordinal);
    }

    /// <summary>The conditions that every table shares, for one that is called <c>t</c>.</summary>
    public string Bounds(string amount, string counterparty) =>
        And("t.asset = {0}", filter.Asset)
        + And("t.at >= {0}", filter.Since?.ToUniversalTime())
        + And("t.at <= {0}", filter.Until?.ToUniversalTime())
        + And(amount + " >= {0}", filter.MinAmount?.BaseUnits)
        + And(amount + " <= {0}", filter.MaxAmount?.BaseUnits)
        + And(counterparty + " = {0}", filter.Counterparty);

    /// <summary>For entries: those that came of the account's own command with the filter's key.</summary>
    public string EntryKey() =>
        filter.Key is null
            ? ""
            : $" and ((true{And("t.key = {0}", filter.Key)}) or "
                + $"(true{And("t.payment = {0}", filter.PaymentOfKey ?? Guid.Empty)}))";

    /// <summary>Runs SQL whose first two columns are a row's <see cref="HistoryCursor"/>.</summary>
    public async Task<(List<T> Items, HistoryCursor? Next)> PageAsync<T>(
        Database database,
        string sql,
        Func<NpgsqlDataReader, T> read,
        CancellationToken cancel
    )
    {
        var items = new List<T>();
        var weight = 0;
        var last = default(HistoryCursor);
        var more = false;
        await database.ScanAsync(
            sql,
            [.. _arguments],
            row =>
            {
                more = items.Count == filter.Limit || weight >= MaxPageWeight;
                if (more)
                    return;
                items.Add(read(row));
                weight += items[^1] is Message message ? message.Weigh() : 1;
                last = new HistoryCursor(row.GetInt64(0), row.GetInt32(1));
            },
            cancel
        );
        return (items, more ? last : null);
    }
}
