using System.Globalization;
using System.Numerics;

namespace Tallyway.Primitives;

/// <summary>Converts between base units and what people read and type: with 2 decimals, 1250 is <c>12.50</c>.</summary>
public static class Units
{
    public static string Format(Balance value, int decimals)
    {
        var digits = value.Abs().ToString().PadLeft(decimals + 1, '0');
        var sign = value.Sign < 0 ? "-" : "";
        return decimals == 0 ? sign + digits : $"{sign}{digits[..^decimals]}.{digits[^decimals..]}";
    }

    /// <summary>
    /// Reads a signed decimal number with a point. Digits that the asset cannot hold are refused, never rounded.
    /// </summary>
    public static Result<Balance> ParseBalance(string text, int decimals)
    {
        var number = text is ['-' or '+', ..] ? text.AsSpan(1) : text;
        var point = number.IndexOf('.');
        var whole = point < 0 ? number : number[..point];
        var fraction = point < 0 ? [] : number[(point + 1)..];
        if (
            whole.Length + fraction.Length == 0
            || whole.ContainsAnyExceptInRange('0', '9')
            || fraction.ContainsAnyExceptInRange('0', '9')
        )
        {
            return Invalid(text, "is not a number such as 12.50");
        }

        whole = whole.TrimStart('0');
        fraction = fraction.TrimEnd('0');
        if (fraction.Length > decimals)
            return Invalid(text, $"has more than the asset's {decimals} decimals");
        if (whole.Length > Amount.MaxDigits)
            return Invalid(text, "is larger than 2^256-1 base units");

        var baseUnits =
            BigInteger.Parse($"0{whole}{fraction}", CultureInfo.InvariantCulture)
            * BigInteger.Pow(10, decimals - fraction.Length);
        if (baseUnits > Amount.Max.BaseUnits)
            return Invalid(text, "is larger than 2^256-1 base units");
        return new Balance(text[0] == '-' ? -baseUnits : baseUnits);
    }

    /// <summary>As <see cref="ParseBalance"/>, for a number that cannot be negative.</summary>
    public static Result<Amount> ParseAmount(string text, int decimals)
    {
        if (ParseBalance(text, decimals).IsRefused(out var value, out var problem))
            return problem;
        return value.Sign < 0 ? Invalid(text, "is negative") : new Amount(value.BaseUnits);
    }

    private static Problem Invalid(string text, string reason) =>
        new(ProblemCode.InvalidAmount, $"{Rules.Quote(text)} {reason}.");
}
