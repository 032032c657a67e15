using System.Buffers;
using System.Globalization;
using CsvHelper;

namespace Tallyway.Csv;

/// <summary>Writes CSV in which amounts are in their asset's units, and people's text stays text.</summary>
public sealed class CsvText(TextWriter target) : IDisposable
{
    private static readonly SearchValues<char> Delimiters = SearchValues.Create(",;\"\t\r\n");

    private readonly CsvWriter _csv = new(target, CultureInfo.InvariantCulture, leaveOpen: true);

    public static string Of(IEnumerable<object?[]> rows, int decimals = 0)
    {
        using var text = new StringWriter();
        using (var csv = new CsvText(text))
        {
            foreach (var row in rows)
                csv.Write(row, decimals);
        }
        return text.ToString();
    }

    /// <summary>Takes off the apostrophe that kept a text from being run as a formula.</summary>
    public static string Unescape(string cell) => cell is ['\'', .. var rest] && LooksLikeFormula(rest) ? rest : cell;

    public void Write(object?[] row, int decimals = 0)
    {
        foreach (var cell in row)
        {
            var text = Format(cell, decimals);
            _csv.WriteField(text, NeedsQuotes(text));
        }
        _csv.NextRecord();
    }

    public void Dispose() => _csv.Dispose();

    private static bool LooksLikeFormula(string text) =>
        text.AsSpan().TrimStart('\'').TrimStart() is ['=' or '+' or '-' or '@', ..];

    /// <summary>
    /// A spreadsheet set to split on semicolons or tabs must not find a new cell inside a memo, and a reader must not
    /// take a row for a comment.
    /// </summary>
    private static bool NeedsQuotes(string text) => text.AsSpan().ContainsAny(Delimiters) || text.StartsWith('#');

    private static string Format(object? cell, int decimals) =>
        cell switch
        {
            Amount amount => Units.Format(amount, decimals),
            Balance balance => Units.Format(balance, decimals),
            DateOnly day => day.ToString("O", CultureInfo.InvariantCulture),
            DateTimeOffset time => time.UtcDateTime.ToString(
                "yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'",
                CultureInfo.InvariantCulture
            ),

            // A spreadsheet would run a memo such as =HYPERLINK(...).
            string text when LooksLikeFormula(text) => $"'{text}",
            _ => Convert.ToString(cell, CultureInfo.InvariantCulture) ?? "",
        };
}
