using System.Globalization;
using System.Text.RegularExpressions;
using Tallyway.Csv.Grids;

namespace Tallyway.Csv.Tables;

/// <summary>
/// How one file writes numbers. 1.234 is a little over one in London and over a thousand in Berlin, so the file's other
/// numbers must show which is meant. Where they do not, or contradict each other, the file is refused rather than
/// guessed at. Every number is noted before the first is read.
/// </summary>
internal sealed partial class NumberStyle(InputFile file, string? delimiter, Currencies currencies)
{
    private readonly Dictionary<char, int> _mostDigitsAfter = new() { ['.'] = 0, [','] = 0 };
    private int _mostDecimalsWrittenOut;
    private (char Mark, int Line)? _shown;

    /// <summary>The other mark is known to separate thousands.</summary>
    private bool _groups = file.Options.DecimalMark is not null;

    /// <summary>The most that any number has been written with.</summary>
    public int MostDecimals => Math.Max(_mostDecimalsWrittenOut, DecimalMark is { } mark ? _mostDigitsAfter[mark] : 0);

    /// <summary>Where commas part the cells, it is a point unless a number shows otherwise.</summary>
    private char? DecimalMark => file.Options.DecimalMark ?? _shown?.Mark ?? (delimiter == "," ? '.' : null);

    public void Note(Cell cell, int line)
    {
        var (_, currency, digits) = NumberText.Of(cell.Text);
        if (cell.Currency is { } shown)
            currencies.NoteBesideNumber(shown, line);
        if (cell.IsNumber || Scientific().IsMatch(digits))
        {
            var plain = cell.IsNumber ? SheetNumbers.WriteOut(cell.Text, decimals: 0) : WriteOut(digits);
            _mostDecimalsWrittenOut = Math.Max(_mostDecimalsWrittenOut, DigitsAfter('.', plain ?? ""));
            return;
        }

        if (currency != "")
            currencies.NoteBesideNumber(currency, line);
        foreach (var mark in ".,")
            _mostDigitsAfter[mark] = Math.Max(_mostDigitsAfter[mark], DigitsAfter(mark, digits));
        if (file.Options.DecimalMark is null && Evidence(digits) is { } evidence)
            NoteEvidence(evidence.Mark, evidence.Groups, cell, line);
    }

    /// <summary>A refusal's detail begins with the cell.</summary>
    public Result<Balance> Read(Cell cell, int decimals)
    {
        var (isNegative, _, digits) = NumberText.Of(cell.Text);
        var plain = cell.IsNumber ? PlainOfSheet(cell, decimals) : PlainOfText(cell, digits, decimals);
        if (plain.IsRefused(out var number, out var problem))
            return problem;
        return Units.ParseBalance(isNegative ? $"-{number}" : number, decimals);
    }

    private static int DigitsAfter(char mark, string digits)
    {
        var place = digits.LastIndexOf(mark);
        return place < 0 ? 0 : digits.Length - place - 1;
    }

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

    private static string SwapMarks(string digits) =>
        string.Join('.', digits.Split(',').Select(part => part.Replace('.', ',')));

    /// <summary>
    /// Null if that would take zeros that the file does not show: 1.23457E+11 is seldom exactly 123457000000.
    /// </summary>
    private static string? WriteOut(string withExponent)
    {
        var scientific = Scientific().Match(withExponent);
        var digits = scientific.Groups[1].Value + scientific.Groups[2].Value;
        var exponent = int.Parse(scientific.Groups[3].Value, CultureInfo.InvariantCulture);
        if (exponent < 0)
            return $"0.{new string('0', -exponent - 1)}{digits}";
        return exponent < digits.Length ? digits.Insert(exponent + 1, ".") : null;
    }

    private static Problem Invalid(Cell cell, string reason) =>
        new(ProblemCode.InvalidAmount, $"{Rules.Quote(cell.Text)} {reason}");

    private static Result<string> PlainOfSheet(Cell cell, int decimals)
    {
        if (SheetNumbers.WriteOut(cell.Text, decimals) is { } plain)
            return plain;
        return Invalid(cell, "has more digits than a workbook keeps exactly. Round it, or store it as text.");
    }

    private Result<string> PlainOfText(Cell cell, string digits, int decimals)
    {
        if (Scientific().IsMatch(digits))
        {
            if (WriteOut(digits) is { } writtenOut)
                return writtenOut;
            return Invalid(
                cell,
                "hides digits behind an exponent, as when a spreadsheet has rounded it. Write them out."
            );
        }
        if (EitherWay().IsMatch(digits) && !IsSure(digits[^4], decimals))
        {
            return Invalid(
                cell,
                $"could mean {digits.Remove(digits.Length - 4, 1)} or about {digits[..^4]}. "
                    + "Say which with --decimal point or --decimal comma."
            );
        }

        var pointed = DecimalMark == ',' ? SwapMarks(digits) : digits;
        if (!WithPoint().IsMatch(pointed))
            return Invalid(cell, $"is not a number such as 12{DecimalMark ?? '.'}50.");
        return BetweenThousands().Replace(pointed, "");
    }

    /// <summary>Whether the file shows what a mark before three digits means.</summary>
    private bool IsSure(char mark, int decimals)
    {
        if (mark != DecimalMark)
            return _groups;

        // Nobody writes 1.200 for an amount with two decimals, unless other numbers show that they do.
        var isOnlyAssumed = _shown is null && file.Options.DecimalMark is null;
        return !isOnlyAssumed || decimals >= 3;
    }

    private void NoteEvidence(char mark, bool groups, Cell cell, int line)
    {
        if (_shown is { } earlier && earlier.Mark != mark)
        {
            throw file.Refusal(
                line,
                $"{Rules.Quote(cell.Text)} has '{mark}' as its decimal mark, "
                    + $"but line {earlier.Line} has '{earlier.Mark}'."
            );
        }
        _shown ??= (mark, line);
        _groups = _groups || groups;
    }

    [GeneratedRegex(@"^[1-9][0-9]{0,2}[.,][0-9]{3}\z")]
    private static partial Regex EitherWay();

    /// <summary>Digits with an optional fraction. Thousands may be parted, by one kind of mark and in threes.</summary>
    [GeneratedRegex(
        @"^(?:(?:[0-9]+|[1-9][0-9]{0,2}([,'’ \u00A0\u202F\u2009])[0-9]{3}(?:\1[0-9]{3})*)(?:\.[0-9]*)?|\.[0-9]+)\z"
    )]
    private static partial Regex WithPoint();

    [GeneratedRegex("[^0-9.]")]
    private static partial Regex BetweenThousands();

    [GeneratedRegex(@"^([0-9])(?:[.,]([0-9]+))?[eE]([-+]?[0-9]{1,2})\z")]
    private static partial Regex Scientific();
}
