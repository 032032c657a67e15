using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>The rows below a header that hold data or totals, each checked for its shape.</summary>
internal sealed class DataRows(InputFile file, Header header)
{
    private readonly int _width = header.Width;
    private readonly int[] _parties = PlacesOf(header, ColumnKind.Party);
    private readonly int[] _numbers = PlacesOf(header, ColumnKind.Number);

    /// <summary>
    /// A first column without a title is usually a row's number. A later one is a cell that has slipped.
    /// </summary>
    private readonly int[] _untitled =
    [
        .. Enumerable.Range(1, header.Width - 1).Where(place => header.Line > 0 && header.Titles[place] == ""),
    ];

    /// <summary>Reads the file anew, and stops at the first row past the limit.</summary>
    public IEnumerable<(GridRow Row, bool IsTotals)> Read()
    {
        var count = 0;
        foreach (var row in header.Grid.RowsAfter(header.Line, _width))
        {
            if (IsPassedOver(row, isFirst: count == 0))
                continue;

            var isTotals = IsTotals(row);
            if (!isTotals)
            {
                CheckShape(row);
                count++;
            }
            if (count > header.Layout.MaxRows)
            {
                throw new CsvException(
                    $"{file.Name} has more than {header.Layout.MaxRows:N0} rows, which is the most for "
                        + $"{header.Layout.Holds} in one file. Split it.",
                    ProblemCode.TooLarge
                );
            }
            yield return (row, isTotals);
        }
    }

    private static int[] PlacesOf(Header header, ColumnKind kind) =>
        [.. header.Layout.Required.Where(column => column.Kind == kind).Select(header.PlaceOf).OfType<int>()];

    /// <summary>It is empty, or a part of a line that is drawn under the titles.</summary>
    private static bool IsRule(Cell cell) => cell.Text.AsSpan().Trim("-=_:+ ").IsEmpty;

    private bool IsPassedOver(GridRow row, bool isFirst)
    {
        if (row.IsComment && HasNumbers(row))
        {
            file.Note(
                $"passing over line {row.Number}, which starts with #. If it is data, put its first cell in quotes."
            );
        }
        if (row.IsComment || Array.TrueForAll(row.Cells, IsRule) || header.IsRepeatedBy(row))
            return true;

        // The user has named the columns in their order, and the file has titles of its own.
        var isOwnHeader = header.Line == 0 && isFirst && _numbers.Length > 0 && !row.Cells.Any(HasDigit);
        if (isOwnHeader)
            file.Note($"taking line {row.Number} for a header.");
        return isOwnHeader;

        static bool HasDigit(Cell cell) => cell.Text.Any(char.IsAsciiDigit);
    }

    private bool HasNumbers(GridRow row) =>
        _numbers.Length > 0 && _numbers.All(place => NumberText.IsNumber(row[place].Text));

    private bool IsTotals(GridRow row)
    {
        var named = _parties.Count(place => !row[place].IsEmpty);
        var lacksNumber = _numbers.Any(place => row[place].IsEmpty);
        if (_numbers.Length == 0 || (named == _parties.Length && !lacksNumber))
            return false;

        // With spaces between its cells, a totals row's number stands in the place of a party.
        var others = _parties.Count(place => !row[place].IsEmpty && !NumberText.IsNumber(row[place].Text));
        if (Totals.IsLabelled(row))
            return others <= 1;
        return named == 0 && _numbers.Any(place => !row[place].IsEmpty);
    }

    private void CheckShape(GridRow row)
    {
        if (row.Cells.Skip(_width).Any(cell => !cell.IsEmpty) || _untitled.Any(place => !row[place].IsEmpty))
        {
            var advice = header.Grid.Delimiter is { } delimiter
                ? $" Put quotes around a cell that holds '{delimiter}'."
                : "";
            throw file.Refusal(row.Number, $"It has a cell that no column is named for.{advice}");
        }

        foreach (var column in header.Layout.Required)
        {
            if (header.PlaceOf(column) is { } place && row[place].IsEmpty && !header.Layout.MayBeEmpty.Contains(column))
                throw file.Refusal(row.Number, $"'{column.Name}' is empty.");
        }
    }
}
