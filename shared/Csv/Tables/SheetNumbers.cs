using System.Globalization;

namespace Tallyway.Csv.Tables;

/// <summary>
/// A workbook keeps numbers in binary floating point, which holds 15 digits. The 0.30000000000000004 that a formula
/// leaves is the 0.3 that the sheet shows. A number that was typed with more digits has lost some, and is refused.
/// </summary>
internal static class SheetNumbers
{
    private const int ExactDigits = 15;

    /// <summary>Rounding counts as a formula's error only if it leaves a number that is plainly shorter.</summary>
    private const int MostDigitsAfterRounding = 13;

    /// <summary>The digits without sign or exponent. Null if some may have been lost.</summary>
    /// <param name="decimals">How many the asset has. A digit that it could hold is never rounded away.</param>
    public static string? WriteOut(string shortest, int decimals)
    {
        var number = Math.Abs(double.Parse(shortest, CultureInfo.InvariantCulture));
        if (!(number < Math.Pow(10, ExactDigits)))
            return null;

        var exact = Split(number.ToString("E16", CultureInfo.InvariantCulture));
        var shown = Split(number.ToString($"E{ExactDigits - 1}", CultureInfo.InvariantCulture));
        var plain = WithPoint(shown.Digits, shown.Exponent);
        if (double.Parse(plain, CultureInfo.InvariantCulture) == number)
            return plain;

        var placeOfFirstLostDigit = ExactDigits - exact.Exponent;
        return shown.Digits.Length <= MostDigitsAfterRounding && placeOfFirstLostDigit > decimals ? plain : null;
    }

    private static (string Digits, int Exponent) Split(string scientific)
    {
        var parts = scientific.Split('E');
        return (parts[0].Replace(".", "").TrimEnd('0'), int.Parse(parts[1], CultureInfo.InvariantCulture));
    }

    private static string WithPoint(string digits, int exponent) =>
        exponent < 0
            ? $"0.{new string('0', -exponent - 1)}{digits}"
            : digits.PadRight(exponent + 1, '0').Insert(exponent + 1, ".");
}
