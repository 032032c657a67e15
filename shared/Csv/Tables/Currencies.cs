using System.Globalization;

namespace Tallyway.Csv.Tables;

/// <summary>The currency that a file names, in a column or beside its numbers. One file holds one.</summary>
internal sealed class Currencies(InputFile file)
{
    /// <summary>For the assets whose sign is well known.</summary>
    private static readonly Dictionary<string, string> SignsByCode = new(StringComparer.OrdinalIgnoreCase)
    {
        ["USD"] = "$",
        ["USDC"] = "$",
        ["USDT"] = "$",
        ["CAD"] = "$",
        ["AUD"] = "$",
        ["NZD"] = "$",
        ["EUR"] = "€",
        ["GBP"] = "£",
        ["JPY"] = "¥￥",
        ["CNY"] = "¥￥",
        ["INR"] = "₹",
        ["CHF"] = "",
        ["ETH"] = "",
    };

    private (string Text, int Line)? _code;
    private (string Text, int Line)? _sign;

    /// <summary>Null if the file names none.</summary>
    public string? Code => _code?.Text;

    public void NoteBesideNumber(string currency, int line)
    {
        if (currency.All(char.IsAsciiLetter))
            NoteCode(currency, line);
        else
            _sign = Agree(_sign, currency, line);
    }

    /// <summary>For a title such as "Amount (€)".</summary>
    public void NoteSignIn(string text, int line)
    {
        foreach (var sign in text.Where(letter => char.GetUnicodeCategory(letter) == UnicodeCategory.CurrencySymbol))
            NoteBesideNumber($"{sign}", line);
    }

    public void NoteCode(string code, int line)
    {
        if (code != "")
            _code = Agree(_code, code, line);
    }

    public void RequireAsset(string asset)
    {
        if (_code is { } code && !code.Text.Equals(asset, StringComparison.OrdinalIgnoreCase))
            throw OtherThan(asset, code.Text, code.Line);
        if (_sign is { } sign && !CanStandFor(sign.Text, asset))
            throw OtherThan(asset, sign.Text, sign.Line);
    }

    private static bool CanStandFor(string sign, string asset)
    {
        // US$ or HK$.
        if (asset != "" && !asset.StartsWith(sign[..^1], StringComparison.OrdinalIgnoreCase))
            return false;
        if (SignsByCode.TryGetValue(asset, out var signs))
            return signs.Contains(sign[^1]);

        // Many currencies write $, and a local one may use any sign. A code of three letters is another country's.
        var isTaken = sign[^1] != '$' && SignsByCode.Values.Any(known => known.Contains(sign[^1]));
        return !isTaken || asset.Length != 3;
    }

    private (string Text, int Line) Agree((string Text, int Line)? earlier, string text, int line)
    {
        if (earlier is { } first && !first.Text.Equals(text, StringComparison.OrdinalIgnoreCase))
            throw OtherThan($"{Rules.Quote(first.Text)} as line {first.Line} is", text, line);
        return earlier ?? (text, line);
    }

    private CsvException OtherThan(string expected, string found, int line) =>
        file.Refusal(line, $"It is in {Rules.Quote(found)}, not in {expected}. Use one file for each asset.");
}
