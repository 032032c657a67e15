using System.Text;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.History.Searching;

/// <summary>The operator's search over all payments.</summary>
internal sealed record HubPaymentSearch(SearchPayments Wanted) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var search = new Search(Wanted.Filter);
        var sql =
            $"select sequence, 0, body from payments t where ({Search.Account}::text is null "
            + $"or payer = {Search.Account} or payee = {Search.Account})"
            + search.Bounds("amount", counterparty: "payee")
            + search.And("state = {0}", Wanted.State?.ToString())
            + search.And("memo ~ {0}", Wanted.Memo is { } text ? PatternFor(text) : null)
            + search.And("sequence < {0}", Wanted.Filter.After?.Sequence)
            + $" order by sequence desc {search.Limit}";
        var (items, next) = await search.PageAsync(database, sql, row => PaymentSearch.Read(row, 2), cancel);
        return new PaymentList(items, next);
    }

    /// <summary>
    /// The text in either Unicode form, and with each letter in either case, whatever locale the database has. Every
    /// character is written by its number, so none can mean anything in the pattern.
    /// </summary>
    private static string PatternFor(string text)
    {
        string[] forms = [UnicodeForms.Composed(text), UnicodeForms.Decomposed(text)];
        return string.Join(
            '|',
            forms.Distinct().Select(form => string.Concat(form.EnumerateRunes().Select(EitherCase)))
        );

        static string EitherCase(Rune letter)
        {
            Rune[] cases = [letter, Rune.ToLowerInvariant(letter), Rune.ToUpperInvariant(letter)];
            return $"[{string.Concat(cases.Select(each => $@"\U{each.Value:X8}"))}]";
        }
    }
}

internal sealed record PaymentsLookup(IReadOnlyList<Guid> Ids) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        // "offset 0" keeps this a lookup for each id, whatever the table's statistics say.
        var payments = await database.QueryAsync(
            "select body from unnest($1) as wanted(id), "
                + "lateral (select body from payments where id = wanted.id offset 0) p",
            [Ids.Distinct().ToArray()],
            row => PaymentSearch.Read(row, 0),
            cancel
        );
        return new PaymentList(payments, Next: null);
    }
}
