namespace Tallyway.Csv.Tables;

/// <summary>
/// What <c>--columns</c> says. <c>debtor=Kunde,amount=Betrag</c> names the titles in a file's header, and
/// <c>debtor,creditor,,amount</c> names the columns of a file that has none, in their order.
/// </summary>
internal sealed class ColumnMap
{
    private readonly Dictionary<string, string> _titles = [];

    public ColumnMap(string? text)
    {
        var entries = text?.Split(',', StringSplitOptions.TrimEntries) ?? [];
        if (entries.Length > 0 && !entries.Any(entry => entry.Contains('=')))
        {
            InOrder = entries;
            return;
        }

        foreach (var entry in entries)
        {
            if (entry.Split('=', 2) is not [var name, var title] || !_titles.TryAdd(Column.Plain(name), title.Trim()))
            {
                throw new CsvException(
                    $"{Rules.Quote(entry)} does not fit in --columns. Name each column once, as in "
                        + "--columns amount=Total, or all in their order for a file without a header."
                );
            }
        }
    }

    /// <summary>Null unless it stands in for a header.</summary>
    public string[]? InOrder { get; }

    private IEnumerable<string> Names => InOrder?.Where(name => Column.Plain(name) != "") ?? _titles.Keys;

    /// <summary>Null if the user has not said, and empty if the column is to be left out.</summary>
    public string? TitleOf(Column column) => _titles.GetValueOrDefault(Column.Plain(column.Name));

    /// <summary>The user has given this title to a column, so it cannot be another's.</summary>
    public bool Takes(string title) => _titles.Values.Any(given => Column.Plain(given) == Column.Plain(title));

    /// <summary>The kinds of file that have all the columns named.</summary>
    public List<Layout> Narrow(IReadOnlyList<Layout> layouts)
    {
        var fitting = layouts.Where(layout => Names.All(name => layout.Find(name) is not null)).ToList();
        if (fitting.Count > 0)
            return fitting;

        var known = layouts.Select(layout => string.Join(", ", layout.Columns.Select(column => column.Name)));
        throw new CsvException(
            $"--columns names {string.Join(", ", Names)}. It can name {string.Join("; or ", known)}."
        );
    }
}
