namespace Tallyway.Csv.Grids;

/// <param name="IsNumber">A workbook holds it as a number, and the text is its shortest exact form.</param>
internal readonly record struct Cell(string Text, bool IsNumber = false)
{
    public static Cell Empty { get; } = new("");

    /// <summary>The sign that a workbook shows beside the number.</summary>
    public string? Currency { get; init; }

    public bool IsEmpty => Text == "";

    public static Cell Trimmed(string text) => new(text.Trim().Trim('\uFEFF', '\u200B').Trim());
}

/// <param name="Number">The line that it starts on.</param>
internal sealed record GridRow(int Number, Cell[] Cells)
{
    /// <summary>Its line starts with #.</summary>
    public bool IsComment { get; init; }

    public bool IsHidden { get; init; }

    /// <summary>It has fewer cells than the table, and nothing shows which it lacks.</summary>
    public bool HasGap { get; init; }

    public Cell this[int place] => place < Cells.Length ? Cells[place] : Cell.Empty;
}

/// <summary>
/// One way to cut a file into rows and cells: by a delimiter, by spaces, or as one sheet of a workbook.
/// </summary>
internal abstract class Grid
{
    /// <summary>A header is looked for within so many lines.</summary>
    protected const int TopLines = 50;

    /// <summary>The first lines, cut without regard to quotes.</summary>
    public abstract IReadOnlyList<string[]> Top { get; }

    /// <summary>Null unless exactly one character parts the cells.</summary>
    public virtual string? Delimiter => null;

    public virtual string? Sheet => null;

    /// <summary>All that could fit the file, the likeliest first.</summary>
    public static List<Grid> Of(InputFile file)
    {
        switch (file.FirstBytes())
        {
            case [(byte)'P', (byte)'K', 3, 4]:
                return SheetGrid.SheetsOf(file);
            case [0xD0, 0xCF, 0x11, 0xE0]:
                throw new CsvException(
                    $"{file.Name} is an old workbook, or has a password. Save it as .xlsx without one, or as CSV."
                );
            case [0x1F, 0x8B, ..]:
                throw new CsvException($"{file.Name} is compressed. Unpack it first.");
        }

        using var text = new PlainText(file);
        var top = text.Lines().Take(TopLines).ToList();
        string[] delimiters = [",", ";", "\t", "|"];
        return
        [
            .. delimiters.Select(delimiter => new DelimitedGrid(file, top, delimiter)),
            new SpacedGrid(file, top, isAligned: true),
            new SpacedGrid(file, top, isAligned: false),
        ];
    }

    /// <summary>Reads the file anew.</summary>
    /// <param name="line">That of the header, or 0 if there is none.</param>
    /// <param name="width">How many columns the table has.</param>
    public abstract IEnumerable<GridRow> RowsAfter(int line, int width);
}
