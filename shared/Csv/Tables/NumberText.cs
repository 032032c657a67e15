using System.Text.RegularExpressions;

namespace Tallyway.Csv.Tables;

/// <summary>A number as books write it, taken apart: -$5, $-5, (5.00 €), 5.00- or USD 5.</summary>
/// <param name="Currency">The sign or code beside it, or empty.</param>
internal readonly partial record struct NumberText(bool IsNegative, string Currency, string Digits)
{
    public static bool IsNumber(string cell) => DigitsOnly().IsMatch(Of(cell).Digits);

    /// <summary>What cannot be taken apart is left in the digits, which are then no number.</summary>
    public static NumberText Of(string written)
    {
        var cell = UnicodeForms.Narrow(written);
        var isPlain = cell is [>= '0' and <= '9', ..] && char.IsAsciiDigit(cell[^1]);
        if (isPlain || Parts().Match(cell) is not { Success: true } parts)
            return new NumberText(IsNegative: false, Currency: "", cell);

        var signs = parts.Groups["sign"].Captures;
        var currencies = parts.Groups["currency"].Captures;
        var opens = parts.Groups["open"].Captures.Count;
        var isWellFormed = opens == parts.Groups["close"].Captures.Count && signs.Count + opens <= 1;
        if (!isWellFormed || currencies.Count > 1)
            return new NumberText(IsNegative: false, Currency: "", cell);

        var isNegative = opens == 1 || signs.Any(sign => sign.Value != "+");
        return new NumberText(isNegative, parts.Groups["currency"].Value, parts.Groups["digits"].Value);
    }

    [GeneratedRegex(
        """
            ^(?: (?<sign>[-+\u2212]) | (?<open>\() | (?<currency>[A-Z]{0,2}\p{Sc}|[A-Z]{3,5}) | \s ){0,6}
            (?<digits>[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?[.,]?(?:[eE][-+]?[0-9]+)?)
            (?: (?<sign>[-\u2212]) | (?<close>\)) | (?<currency>\p{Sc}|[A-Z]{3,5}) | \s ){0,6}\z
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex Parts();

    [GeneratedRegex(@"^[.,]?[0-9][0-9.,'’\s]*(?:[eE][-+]?[0-9]+)?\z")]
    private static partial Regex DigitsOnly();
}
