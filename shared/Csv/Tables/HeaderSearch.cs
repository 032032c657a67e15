using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>
/// Finds the first line that names the required columns, in any order. That line also shows what parts the cells, and
/// which kind of file it is.
/// </summary>
internal sealed class HeaderSearch(InputFile file, IReadOnlyList<Layout> kinds)
{
    private const int TitlesShown = 12;

    private readonly ColumnMap _map = new(file.Options.Columns);

    public Header Find()
    {
        var layouts = _map.Narrow(kinds);
        var grids = Grid.Of(file);
        var candidates = _map.InOrder is { } titles ? Given(titles, grids, layouts) : InFile(grids, layouts);
        var header = candidates.Find(candidate => candidate.Missing.Count == 0) ?? throw NoneFits(candidates, layouts);

        CheckOnlySheet(header, candidates);
        CheckNamedColumnsExist(header);
        CheckNoDataAbove(header);
        if (header.Doubled is { } twice)
        {
            throw file.Refusal(
                header.Line,
                $"The column '{twice}' appears twice. Remove one, or choose with --columns."
            );
        }
        if (header.Ignored.Any())
            file.Note($"ignoring the column {Shown(header.Ignored)}.");
        return header;
    }

    private static string Shown(IEnumerable<string> titles) =>
        string.Join(", ", titles.Where(title => title != "").Take(TitlesShown).Select(Rules.Quote));

    /// <summary>It has every required cell, and a number where the header has one.</summary>
    private static bool LooksLikeData(Header header, string[] cells) =>
        header.Layout.Required.All(column =>
        {
            var cell = header.PlaceOf(column) is { } place ? cells.ElementAtOrDefault(place) ?? "" : "";
            return column.Kind == ColumnKind.Number ? NumberText.IsNumber(cell) : cell != "";
        });

    private List<Header> InFile(List<Grid> grids, List<Layout> layouts)
    {
        var headers =
            from grid in grids
            from line in grid.Top.Index()
            from layout in layouts
            select new Header(grid, line.Index + 1, line.Item, layout, _map);

        // "debtor  creditor  amount  invoice no" also fits with single spaces between its cells, but less well.
        return [.. headers.OrderBy(header => header.Line).ThenByDescending(header => header.Found)];
    }

    /// <summary>The grid in which most lines look like data comes first.</summary>
    private List<Header> Given(string[] titles, List<Grid> grids, List<Layout> layouts)
    {
        var headers = grids.SelectMany(_ => layouts, (grid, layout) => new Header(grid, line: 0, titles, layout, _map));
        return [.. headers.OrderByDescending(header => header.Grid.Top.Count(cells => LooksLikeData(header, cells)))];
    }

    private CsvException NoneFits(List<Header> candidates, List<Layout> layouts)
    {
        var best = candidates.MaxBy(header => header.Layout.Required.Length - header.Missing.Count);
        if (best is not null && best.Missing.Count < best.Layout.Required.Length)
        {
            var missing = Shown(best.Missing.Select(column => _map.TitleOf(column) ?? column.Name));
            return file.Refusal(
                Math.Max(best.Line, 1),
                $"The header lacks the column {missing}. It has {Shown(best.Titles)}, and needs "
                    + $"{string.Join("; or ", layouts)}. "
                    + $"Name another title as in --columns {best.Missing[0].Name}=TITLE."
            );
        }

        var firstLine = candidates
            .Where(header => header.Titles.Any(title => title != ""))
            .MinBy(header => header.Line);
        var found = firstLine is null ? "The file is empty" : $"The file begins with {Shown(firstLine.Titles)}";
        var example = string.Join(',', layouts[0].Required.Select(column => column.Name));
        return file.Refusal(
            firstLine?.Line ?? 1,
            $"There is no header. {found}, and needs {string.Join("; or ", layouts)}. Name other titles as in "
                + $"--columns {layouts[0].Required[0].Name}=TITLE, or columns without titles as in --columns {example}."
        );
    }

    /// <summary>Reading one of twelve months would lose the rest without a word.</summary>
    private void CheckOnlySheet(Header header, List<Header> candidates)
    {
        var fitting = candidates.Where(other => other.Missing.Count == 0 && other.Grid.Top.Count > 0);
        var sheets = fitting.Select(other => other.Grid.Sheet).OfType<string>().Distinct().ToList();
        if (sheets.Count > 1)
        {
            throw new CsvException(
                $"{file.Name} has {header.Layout.Holds} on the sheets {Shown(sheets)}. Name one with --sheet NAME."
            );
        }
    }

    private void CheckNamedColumnsExist(Header header)
    {
        foreach (var column in header.Layout.Columns.Where(column => header.PlaceOf(column) is null))
        {
            if (_map.TitleOf(column) is { Length: > 0 } title)
            {
                throw file.Refusal(
                    header.Line,
                    $"The header lacks {Rules.Quote(title)}. It has {Shown(header.Titles)}."
                );
            }
        }
    }

    private void CheckNoDataAbove(Header header)
    {
        if (!header.Layout.Required.Any(column => column.Kind == ColumnKind.Number))
            return;

        foreach (var (index, cells) in header.Grid.Top.Take(header.Line).Index())
        {
            var isComment = cells is [['#', ..], ..];
            if (!isComment && LooksLikeData(header, cells))
            {
                throw file.Refusal(
                    index + 1,
                    $"It looks like data, but the header is below it, on line {header.Line}."
                );
            }
        }
    }
}
