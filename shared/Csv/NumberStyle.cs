using System.Globalization;
using System.Text.RegularExpressions;

namespace Tallyway.Csv;

/// <summary>
/// How one file writes numbers. 1.234 is a little over one in London and over a thousand in Berlin, so the file's other
/// numbers must show which is meant. Where they do not, or contradict each other, the file is refused rather than
/// guessed at.
/// </summary>
internal sealed partial class NumberStyle
{
    private readonly CsvSource _source;
    private readonly char? _decimalMark;

    /// <summary>The other mark is known to separate thousands.</summary>
    private readonly bool _groups;

    public NumberStyle(CsvTable table, params int[] columns)
    {
        _source = table.Source;
        _decimalMark = table.Source.DecimalMark;
        _groups = table.Source.DecimalMark is not null;
        if (_decimalMark is not null)
            return;

        var shownBy = 0;
        foreach (var (row, cell) in table.Rows.SelectMany(row => columns.Select(column => (row, row.Cells[column]))))
        {
            if (Evidence(Unsigned(cell).Digits) is not var (mark, groups))
                continue;
            if (_decimalMark is { } other && other != mark)
            {
                throw _source.Refusal(
                    row.Number,
                    $"{Rules.Quote(cell)} has '{mark}' as its decimal mark, but line {shownBy} has '{other}'."
                );
            }
            shownBy = shownBy > 0 ? shownBy : row.Number;
            _decimalMark = mark;
            _groups = _groups || groups;
        }

        // Where commas part the cells, the decimal mark is a point unless a number shows otherwise.
        _decimalMark ??= table.Delimiter == "," ? '.' : null;
    }

    public Amount ReadAmount(CsvRow row, int column, string name, int decimals) =>
        Read(row, column, name, text => Units.ParseAmount(text, decimals));

    public Balance ReadBalance(CsvRow row, int column, string name, int decimals) =>
        Read(row, column, name, text => Units.ParseBalance(text, decimals));

    /// <summary>
    /// The decimal mark that a number proves, if it proves one, and whether it also has the other mark between
    /// thousands.
    /// </summary>
    private static (char Mark, bool Groups)? Evidence(string digits)
    {
        if (!digits.AsSpan().ContainsAny('.', ',') || EitherWay().IsMatch(digits))
            return null;
        if (WithPoint().IsMatch(digits))
            return ('.', digits.Contains(','));
        return WithPoint().IsMatch(SwapMarks(digits)) ? (',', digits.Contains('.')) : null;
    }

    private static (string Sign, string Digits) Unsigned(string cell) =>
        cell switch
        {
            ['-' or '\u2212', .. var rest] => ("-", rest),
            ['(', .. var rest, ')'] => ("-", rest),
            ['+', .. var rest] => ("", rest),
            _ => ("", cell),
        };

    private static string SwapMarks(string digits) =>
        string.Concat(
            digits.Select(c =>
                c switch
                {
                    '.' => ',',
                    ',' => '.',
                    _ => c,
                }
            )
        );

    /// <summary>
    /// Null if that would take zeros that the file does not show: 1.23457E+11 is seldom exactly 123457000000.
    /// </summary>
    private static string? WriteOut(Match scientific)
    {
        var digits = scientific.Groups[1].Value + scientific.Groups[2].Value;
        var exponent = int.Parse(scientific.Groups[3].Value, CultureInfo.InvariantCulture);
        if (exponent < 0)
            return $"0.{new string('0', -exponent - 1)}{digits}";
        return exponent < digits.Length ? digits.Insert(exponent + 1, ".") : null;
    }

    private T Read<T>(CsvRow row, int column, string name, Func<string, Result<T>> parse)
        where T : notnull
    {
        var cell = row.Cells[column];
        var (sign, digits) = Unsigned(cell);
        if (EitherWay().IsMatch(digits) && digits[^4] != _decimalMark && !_groups)
        {
            throw Refuse(
                $"{Rules.Quote(cell)} could mean {digits.Remove(digits.Length - 4, 1)} or about {digits[..^4]}. "
                    + "Say which with --decimal point or --decimal comma."
            );
        }
        var pointed = _decimalMark == ',' ? SwapMarks(digits) : digits;
        if (Scientific().Match(digits) is { Success: true } scientific)
        {
            pointed = WriteOut(scientific)
                ?? throw Refuse(
                    $"{Rules.Quote(cell)} hides digits behind an exponent, "
                        + "as when a spreadsheet has rounded it. Write them out."
                );
        }
        if (!WithPoint().IsMatch(pointed))
            throw Refuse($"{Rules.Quote(cell)} is not a number such as 12{_decimalMark ?? '.'}50.");

        var plain = sign + string.Concat(pointed.Where(c => char.IsAsciiDigit(c) || c == '.'));
        return parse(plain).IsRefused(out var value, out var problem) ? throw Refuse(problem.Detail) : value;

        CsvException Refuse(string reason) =>
            _source.Refusal(row.Number, $"The {name} {reason}", ProblemCode.InvalidAmount);
    }

    [GeneratedRegex(@"^[1-9][0-9]{0,2}[.,][0-9]{3}\z")]
    private static partial Regex EitherWay();

    /// <summary>Digits with an optional fraction. Thousands may be parted, by one kind of mark and in threes.</summary>
    [GeneratedRegex(
        @"^(?:(?:[0-9]+|[1-9][0-9]{0,2}([,'’ \u00A0\u202F\u2009])[0-9]{3}(?:\1[0-9]{3})*)(?:\.[0-9]*)?|\.[0-9]+)\z"
    )]
    private static partial Regex WithPoint();

    [GeneratedRegex(@"^([0-9])(?:[.,]([0-9]+))?[eE]([-+]?[0-9]{1,2})\z")]
    private static partial Regex Scientific();
}
