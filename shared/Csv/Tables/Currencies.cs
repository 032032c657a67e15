namespace Tallyway.Csv.Tables;

/// <summary>The currency that a file names, in a column or beside its numbers. One file holds one.</summary>
internal sealed class Currencies(InputFile file)
{
    /// <summary>For the assets whose sign is well known. Any other may be written with any one sign.</summary>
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

    public void NoteCode(string code, int line)
    {
        if (code != "")
            _code = Agree(_code, code, line);
    }

    public void RequireAsset(string asset)
    {
        if (_code is { } code && !code.Text.Equals(asset, StringComparison.OrdinalIgnoreCase))
            throw OtherThan(asset, code.Text, code.Line);
        if (_sign is { } sign && SignsByCode.TryGetValue(asset, out var signs) && !signs.Contains(sign.Text[^1]))
            throw OtherThan(asset, sign.Text, sign.Line);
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
