using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;

namespace Tallyway.Csv;

/// <summary>
/// A row of a table, with its cells in the order in which the columns were asked for. A missing cell is empty.
/// </summary>
internal sealed record CsvRow(int Number, string[] Cells);

/// <summary>
/// The rows of a CSV file as people save it. The header is the first line that names the required columns, in any
/// order, case or spelling of the spaces; it also shows the delimiter. Titles above it, empty rows and lines that start
/// with # are passed over.
/// </summary>
internal sealed record CsvTable(CsvSource Source, string Delimiter, IReadOnlyList<CsvRow> Rows)
{
    private const int HeaderWithinLines = 50;
    private static readonly string[] Delimiters = [",", ";", "\t", "|"];

    /// <summary>
    /// Columns that a file need not have. Where it has one, ignoring it could move money in the wrong asset.
    /// </summary>
    private static readonly string[] AssetColumns = ["asset", "currency"];

    public static CsvTable Read(CsvSource source, string asset, string[] required, params string[] optional)
    {
        var (delimiter, headerLine, offset, header) = FindHeader(source, required);
        string[] known = [.. required, .. optional, .. AssetColumns];
        if (known.FirstOrDefault(name => header.Count(title => Plain(title) == Plain(name)) > 1) is { } twice)
            throw source.Refusal(headerLine, $"The column '{twice}' appears twice.");
        if (
            header.Where(title => title != "" && !known.Any(name => Plain(name) == Plain(title))).ToList() is
            { Count: > 0 } unknown
        )
        {
            source.Note?.Invoke(
                $"{source.Name}: ignoring the column {string.Join(", ", unknown.Take(10).Select(Rules.Quote))}."
            );
        }

        var places = Array.ConvertAll(known, name => Array.FindIndex(header, title => Plain(title) == Plain(name)));
        var width = Array.FindLastIndex(header, title => title != "") + 1;
        var unnamed = Array.FindLastIndex(header, width - 1, title => title == "");
        var rows = new List<CsvRow>();
        foreach (var (number, cells) in Records(source, source.Text[offset..], delimiter, headerLine))
        {
            // Files that were joined repeat their header.
            if (
                cells.All(cell => cell == "")
                || (Plain(cells[0]) == Plain(header[0]) && cells.Select(Plain).SequenceEqual(header.Select(Plain)))
            )
            {
                continue;
            }
            if (
                cells.Skip(width).Any(cell => cell != "")
                || (unnamed > 0 && cells.ElementAtOrDefault(unnamed) is { Length: > 0 })
            )
            {
                throw source.Refusal(
                    number,
                    $"It has a cell that no column is named for. Put quotes around a cell that holds '{delimiter}'."
                );
            }
            var row = new CsvRow(
                number,
                Array.ConvertAll(places, place => place >= 0 && place < cells.Length ? cells[place] : "")
            );
            var empty = Array.IndexOf(row.Cells, "");
            if (empty >= 0 && empty < required.Length)
                throw source.Refusal(number, $"'{required[empty]}' is empty.");
            if (
                row.Cells[^AssetColumns.Length..]
                    .FirstOrDefault(cell => cell != "" && !cell.Equals(asset, StringComparison.OrdinalIgnoreCase)) is
                { } other
            )
            {
                throw source.Refusal(
                    number,
                    $"It is in {Rules.Quote(other)}, not in {asset}. Use one file for each asset."
                );
            }
            rows.Add(row);
        }
        return new CsvTable(source, delimiter, rows);
    }

    private static (string Delimiter, int Line, int Offset, string[] Titles) FindHeader(
        CsvSource source,
        string[] required
    )
    {
        var lines = source.Text.Split('\n', HeaderWithinLines + 1).Take(HeaderWithinLines).ToList();
        var candidates =
            from line in lines.Index()
            from delimiter in Delimiters
            let titles = SplitLoosely(line.Item.TrimStart('#'), delimiter)
            select (
                line.Index,
                Delimiter: delimiter,
                Titles: titles,
                Missing: required.Where(name => !titles.Any(title => Plain(title) == Plain(name))).ToList()
            );
        var best = candidates.MinBy(candidate => candidate.Missing.Count);
        if (best.Missing.Count == required.Length)
        {
            throw source.Refusal(
                1,
                $"There is no header. The first row must name the columns: {string.Join(',', required)}."
            );
        }
        if (best.Missing.Count > 0)
        {
            throw source.Refusal(
                best.Index + 1,
                $"The header lacks the column {string.Join(", ", best.Missing.Select(Rules.Quote))}."
            );
        }

        var data = lines.FindIndex(0, best.Index, line =>
        {
            var cells = SplitLoosely(line, best.Delimiter);
            return cells.Count(cell => cell != "") >= required.Length
                && Rules.CheckName(cells[0]) is null
                && cells.Any(cell => cell is [>= '0' and <= '9', ..]);
        });
        if (data >= 0)
        {
            throw source.Refusal(
                data + 1,
                $"It looks like data, but the header is below it, on line {best.Index + 1}."
            );
        }
        return (best.Delimiter, best.Index + 1, lines.Take(best.Index).Sum(line => line.Length + 1), best.Titles);
    }

    private static string[] SplitLoosely(string line, string delimiter) =>
        [.. line[..Math.Min(line.Length, 10_000)].Split(delimiter).Select(cell => Trim(Trim(cell).Trim('"')))];

    /// <summary>The records after the header, each with the line that it starts on.</summary>
    private static IEnumerable<(int Number, string[] Cells)> Records(
        CsvSource source,
        string text,
        string delimiter,
        int headerLine
    )
    {
        var number = headerLine;
        using var reader = new StringReader(text);
        reader.ReadLine();
        using var parser = new CsvParser(
            reader,
            new CsvConfiguration(CultureInfo.InvariantCulture)
            {
                Delimiter = delimiter,
                IgnoreBlankLines = false,
                TrimOptions = TrimOptions.Trim,
                // A quote inside an unquoted cell, as in 5" pipe, is just text. One that is left open would swallow the
                // rows after it.
                BadDataFound = bad =>
                {
                    if (bad.Field.TrimStart().StartsWith('"'))
                    {
                        throw source.Refusal(
                            number,
                            "A quote is not closed, or text follows it. Inside quotes, write a quote as \"\"."
                        );
                    }
                },
            }
        );
        for (number++; parser.Read(); number += parser.RawRecord.Count(c => c == '\n'))
        {
            if (parser.RawRecord.StartsWith('#') && !parser.RawRecord.TrimEnd('\n').Contains('\n'))
                continue;
            yield return (number, Array.ConvertAll(parser.Record!, Trim));
        }
    }

    private static string Trim(string cell) => cell.Trim().Trim('\uFEFF', '\u200B').Trim();

    private static string Plain(string title) => string.Concat(title.Where(char.IsLetterOrDigit)).ToLowerInvariant();
}
