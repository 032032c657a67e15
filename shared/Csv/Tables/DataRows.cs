using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>The rows below a header that hold data or totals, each checked for its shape.</summary>
internal sealed class DataRows(InputFile file, Header header, Currencies currencies)
{
    private readonly RowShape _shape = new(file, header);
    private readonly int[] _parties = header.PlacesOf(ColumnKind.Party);
    private readonly int[] _numbers = header.PlacesOf(ColumnKind.Number);
    private bool _hasHiddenRows;

    /// <summary>Reads the file anew, and stops at the first row past the limit.</summary>
    public IEnumerable<(GridRow Row, bool IsTotals)> Read()
    {
        var count = 0;
        foreach (var row in header.Grid.RowsAfter(header.Line, header.Width))
        {
            if (IsPassedOver(row, isFirst: count == 0))
                continue;

            var isTotals = IsTotals(row);
            if (!isTotals)
            {
                _shape.Check(row);
                NoteIfHidden(row);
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

    /// <summary>It is empty, or a part of a line that is drawn around a table.</summary>
    private static bool IsRule(Cell cell) => cell.Text.AsSpan().Trim("-=_:+` ").IsEmpty;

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

        // Some tables give their units in a row of their own.
        var hasOnlyUnits =
            isFirst && _numbers.Length > 0 && _parties.All(place => row[place].IsEmpty) && !row.Cells.Any(HasDigit);
        if (hasOnlyUnits)
        {
            foreach (var place in _numbers)
                currencies.NoteSignIn(row[place].Text, row.Number);
            return true;
        }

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

    /// <summary>Somebody who has filtered a sheet to the open invoices may not expect the others.</summary>
    private void NoteIfHidden(GridRow row)
    {
        if (row.IsHidden && !_hasHiddenRows)
            file.Note($"rows that the sheet hides count too. The first is line {row.Number}.");
        _hasHiddenRows |= row.IsHidden;
    }
}
