using System.Text.RegularExpressions;
using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>Refuses a row whose cells may not stand in the columns that they were meant for.</summary>
internal sealed partial class RowShape(InputFile file, Header header)
{
    private readonly int _width = header.Width;
    private readonly int[] _numbers = header.PlacesOf(ColumnKind.Number);
    private readonly int[] _texts = [.. header.Layout.Optional.Select(header.PlaceOf).OfType<int>()];

    /// <summary>
    /// A first column without a title is usually a row's number. A later one is a cell that has slipped.
    /// </summary>
    private readonly int[] _untitled =
    [
        .. Enumerable.Range(1, header.Width - 1).Where(place => header.Line > 0 && header.Titles[place] == ""),
    ];

    private string Advice =>
        header.Grid.Delimiter is { } delimiter ? $" Put quotes around a cell that holds '{delimiter}'." : "";

    public void Check(GridRow row)
    {
        if (row.Cells.Skip(_width).Any(cell => !cell.IsEmpty) || _untitled.Any(place => !row[place].IsEmpty))
            throw file.Refusal(row.Number, $"It has a cell that no column is named for.{Advice}");

        CheckRequiredCells(row);
        if (row.HasGap && !HasJustTheRequired(row))
            throw file.Refusal(row.Number, "It lacks a cell, and its spaces do not show which. Save the file as CSV.");
        foreach (var place in _numbers.Where(place => SpillsOver(row, place)))
        {
            var number = Rules.Quote($"{row[place].Text}{header.Grid.Delimiter}{row[place + 1].Text}");
            throw file.Refusal(
                row.Number,
                $"{number} could be one number.{Advice} If it is two cells, give the first its decimals."
            );
        }
    }

    [GeneratedRegex(@"^\D{0,3}[1-9][0-9]{0,2}\z")]
    private static partial Regex Thousands();

    [GeneratedRegex(@"^[0-9]{3}[.,][0-9]{2}\z")]
    private static partial Regex HundredsAndCents();

    [GeneratedRegex(@"^[0-9]{2,3}\z")]
    private static partial Regex HundredsOrCents();

    private void CheckRequiredCells(GridRow row)
    {
        foreach (var column in header.Layout.Required)
        {
            var isEmpty = header.PlaceOf(column) is { } place && row[place].IsEmpty;
            if (!isEmpty || header.Layout.MayBeEmpty.Contains(column))
                continue;
            var orError = header.Grid.Sheet is null ? "" : ", or holds a formula's error";
            throw file.Refusal(row.Number, $"'{column.Name}' is empty{orError}.");
        }
    }

    /// <summary>The required columns come first, and it has those alone.</summary>
    private bool HasJustTheRequired(GridRow row)
    {
        var required = header.Layout.Required;
        var comeFirst = required.All(column => header.PlaceOf(column) < required.Length);
        return comeFirst && row.Cells.Length == required.Length;
    }

    /// <summary>
    /// 1,234.50 without quotes would be read as 1, with the rest in a column of text that was left empty.
    /// </summary>
    private bool SpillsOver(GridRow row, int place)
    {
        if (header.Grid.Delimiter is not ("," or " ") || !_texts.Contains(place + 1))
            return false;

        var next = row[place + 1].Text;
        if (HundredsAndCents().IsMatch(next))
            return Thousands().IsMatch(row[place].Text);

        // Digits alone are often an invoice's number, so something else must be odd too.
        var hasExtraCell = row.Cells.Length > header.Titles.Length;
        var isMemoAfterSpace = header.Grid.Delimiter == " " && header.MemoPlaces.Contains(place + 1);
        return (hasExtraCell || isMemoAfterSpace)
            && HundredsOrCents().IsMatch(next)
            && row[place].Text.All(char.IsAsciiDigit);
    }
}
