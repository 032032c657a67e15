using System.Text.RegularExpressions;
using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>
/// Rows that sum up those above them. Such a row lacks a party, and either says what it is or holds the right sum. Any
/// other row that lacks a party is a mistake, and must not be passed over.
/// </summary>
internal sealed partial class Totals(InputFile file, Header header)
{
    private readonly Dictionary<Column, Balance> _sums = [];
    private readonly Dictionary<Column, Balance> _subtotals = [];

    public static bool IsLabelled(GridRow row) =>
        Label().IsMatch(row.Cells.FirstOrDefault(cell => !cell.IsEmpty, Cell.Empty).Text);

    public void Add(GridRow row, Column column, Balance number)
    {
        // There is a firm called Total, so a row with both its parties is neither counted nor passed over by guess.
        var isTheSum =
            !number.IsZero
            && (number == _sums.GetValueOrDefault(column) || number == _subtotals.GetValueOrDefault(column));
        if (isTheSum && header.PlacesOf(ColumnKind.Party).Any(place => Label().IsMatch(row[place].Text)))
        {
            throw file.Refusal(
                row.Number,
                "It looks like a row of totals, but names two parties. Remove it, or move it to the top if it is data."
            );
        }

        _sums[column] = _sums.GetValueOrDefault(column) + number;
        _subtotals[column] = _subtotals.GetValueOrDefault(column) + number;
    }

    /// <param name="read">Gives null for a cell that is no number.</param>
    public void Check(GridRow row, Func<Cell, Balance?> read, int decimals)
    {
        var wrong = header.Layout.Required.FirstOrDefault(column => !Agrees(column, row, read));
        _subtotals.Clear();
        if (wrong is null)
        {
            file.Note($"passing over the totals on line {row.Number}.");
            return;
        }

        var sum = Units.Format(_sums.GetValueOrDefault(wrong), decimals);
        if (!IsLabelled(row))
            throw file.Refusal(row.Number, $"It names nobody, and its {wrong.Name} is not the total so far, {sum}.");
        file.Note(
            $"passing over the totals on line {row.Number}, but the rows' {wrong.Name} adds up to {sum}. "
                + "Is one missing?"
        );
    }

    private bool Agrees(Column column, GridRow row, Func<Cell, Balance?> read)
    {
        if (column.Kind != ColumnKind.Number || header.PlaceOf(column) is not { } place || row[place].IsEmpty)
            return true;
        var stated = read(row[place]);
        return stated == _sums.GetValueOrDefault(column) || stated == _subtotals.GetValueOrDefault(column);
    }

    [GeneratedRegex(
        @"^(?:(?:grand|sub)[ -]?)?(?:totals?|sum|summe|gesamt(?:summe)?|totale|totaal|suma|合計|合计|итого)\W*\z",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Label();
}
