using System.Text.RegularExpressions;

namespace Tallyway.Csv.Grids;

/// <summary>
/// Columns that spaces set apart. An empty cell leaves no mark here, so a row that lacks one is read by where its cells
/// stand under the header, and is refused if that does not show it.
/// </summary>
/// <param name="isAligned">Two spaces or more part the cells, so that one can stand inside a cell.</param>
internal sealed partial class SpacedGrid(InputFile file, List<string> top, bool isAligned) : Grid
{
    public override IReadOnlyList<string[]> Top =>
        field ??= top.ConvertAll(line => Array.ConvertAll(Split(line.TrimStart('#')), cell => CellOf(cell).Text));

    public override string? Delimiter => isAligned ? null : " ";

    public override IEnumerable<GridRow> RowsAfter(int line, int width)
    {
        var titles = line > 0 ? Split(top[line - 1]) : [];
        using var text = new PlainText(file);
        foreach (var (index, content) in text.Lines().Index().Skip(line))
        {
            var number = index + 1;
            if (content.StartsWith('#'))
                yield return new GridRow(number, Array.ConvertAll(Split(content), CellOf)) { IsComment = true };
            else
                yield return RowOf(Split(content), titles, width, number);
        }
    }

    private static Cell CellOf(Match cell) =>
        Cell.Trimmed(cell.Value is ['"', .. var quoted, '"'] ? quoted.Replace("\"\"", "\"") : cell.Value);

    private static bool Overlap(Match one, Match other) =>
        one.Index < other.Index + other.Length && other.Index < one.Index + one.Length;

    /// <summary>Null unless each cell stands under a title of its own.</summary>
    private static Cell[]? PlaceUnder(Match[] titles, Match[] cells)
    {
        var placed = Array.ConvertAll(titles, _ => Cell.Empty);
        foreach (var cell in cells)
        {
            var above = Enumerable.Range(0, titles.Length).Where(place => Overlap(titles[place], cell)).ToList();
            if (above is not [var only] || !placed[only].IsEmpty)
                return null;
            placed[only] = CellOf(cell);
        }
        return placed;
    }

    private Match[] Split(string line) => [.. (isAligned ? AlignedCell() : Word()).Matches(line).Cast<Match>()];

    private GridRow RowOf(Match[] cells, Match[] titles, int width, int line)
    {
        if (cells.Length > width)
        {
            throw file.Refusal(
                line,
                "It has more cells than the table has columns. Put quotes around one with spaces."
            );
        }
        if (cells.Length < width && isAligned && PlaceUnder(titles, cells) is { } placed)
            return new GridRow(line, placed);
        return new GridRow(line, Array.ConvertAll(cells, CellOf)) { HasGap = cells.Length < width };
    }

    [GeneratedRegex(
        """
            "(?:[^"]|"")*"(?!\S)|\S+
            """
    )]
    private static partial Regex Word();

    [GeneratedRegex(
        """
            "(?:[^"]|"")*"(?!\S)|\S+(?:[ \u00A0\u202F]\S+)*
            """
    )]
    private static partial Regex AlignedCell();
}
