using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;

namespace Tallyway.Csv.Grids;

/// <summary>CSV, with one delimiter.</summary>
internal sealed class DelimitedGrid(InputFile file, List<string> top, string delimiter) : Grid
{
    private const int MaxCellLength = 1 << 20;

    public override IReadOnlyList<string[]> Top { get; } = top.ConvertAll(line => SplitLoosely(line, delimiter));

    public override string Delimiter => delimiter;

    public override IEnumerable<GridRow> RowsAfter(int line, int width)
    {
        using var text = new PlainText(file);
        _ = text.Lines().Take(line).Count();

        var number = line + 1;
        using var parser = new CsvParser(text, Configuration(() => number));
        while (Advance(parser, number))
        {
            var raw = parser.RawRecord;
            var breaks = raw.AsSpan().TrimEnd('\n').Count('\n');
            var cells = Array.ConvertAll(parser.Record ?? [], Cell.Trimmed);
            yield return new GridRow(number, cells) { IsComment = raw.StartsWith('#') && breaks == 0 };
            number += breaks + 1;
        }
    }

    private static string[] SplitLoosely(string line, string delimiter)
    {
        var cells = line[..Math.Min(line.Length, 10_000)].Split(delimiter);
        return Array.ConvertAll(cells, cell => Cell.Trimmed(Cell.Trimmed(cell).Text.Trim('"')).Text);
    }

    private bool Advance(CsvParser parser, int line)
    {
        try
        {
            return parser.Read();
        }
        catch (MaxFieldSizeException)
        {
            throw OpenQuote(line);
        }
    }

    private CsvConfiguration Configuration(Func<int> line) =>
        new(CultureInfo.InvariantCulture)
        {
            Delimiter = delimiter,
            IgnoreBlankLines = false,
            TrimOptions = TrimOptions.Trim,
            MaxFieldSize = MaxCellLength,

            // A quote inside an unquoted cell, as in 5" pipe, is just text. One that is left open would swallow the
            // rows after it.
            BadDataFound = bad =>
            {
                if (bad.Field.TrimStart().StartsWith('"'))
                    throw OpenQuote(line());
            },
        };

    private CsvException OpenQuote(int line) =>
        file.Refusal(line, "A quote is not closed, or text follows it. Inside quotes, write a quote as \"\".");
}
