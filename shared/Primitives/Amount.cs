using System.Globalization;
using System.Numerics;
using System.Text.Json.Serialization;

namespace Tallyway.Primitives;

/// <summary>
/// A whole number of an asset's base units, from 0 to 2^256-1. Arithmetic that leaves the range throws.
/// </summary>
[JsonConverter(typeof(AmountJsonConverter))]
public readonly record struct Amount : IComparable<Amount>
{
    internal const int MaxDigits = 78;
    private static readonly BigInteger Largest = (BigInteger.One << 256) - 1;

    public Amount(BigInteger baseUnits) =>
        BaseUnits =
            baseUnits.Sign >= 0 && baseUnits <= Largest
                ? baseUnits
                : throw new OverflowException($"An amount is between 0 and 2^256-1, not {baseUnits}.");

    public static Amount Zero => default;

    public static Amount Max { get; } = new(Largest);

    public BigInteger BaseUnits { get; }

    public bool IsZero => BaseUnits.IsZero;

    /// <summary>The amount nearest to a sum, which may be negative or larger than any one amount.</summary>
    public static Amount Clamp(Balance sum) => new(BigInteger.Clamp(sum.BaseUnits, BigInteger.Zero, Largest));

    /// <summary>Reads base units: decimal digits and nothing else.</summary>
    public static bool TryParse(string? text, out Amount amount)
    {
        amount = default;
        if (text is not { Length: > 0 and <= MaxDigits } || text.AsSpan().ContainsAnyExceptInRange('0', '9'))
            return false;
        var baseUnits = BigInteger.Parse(text, NumberStyles.None, CultureInfo.InvariantCulture);
        if (baseUnits > Largest)
            return false;
        amount = new Amount(baseUnits);
        return true;
    }

    public static Amount Min(Amount left, Amount right) => left < right ? left : right;

    public static implicit operator Amount(long baseUnits) => new(baseUnits);

    public static Amount operator +(Amount left, Amount right) => new(left.BaseUnits + right.BaseUnits);

    public static Amount operator -(Amount left, Amount right) => new(left.BaseUnits - right.BaseUnits);

    public static Balance operator -(Amount amount) => new(-amount.BaseUnits);

    public static bool operator <(Amount left, Amount right) => left.BaseUnits < right.BaseUnits;

    public static bool operator >(Amount left, Amount right) => left.BaseUnits > right.BaseUnits;

    public static bool operator <=(Amount left, Amount right) => left.BaseUnits <= right.BaseUnits;

    public static bool operator >=(Amount left, Amount right) => left.BaseUnits >= right.BaseUnits;

    public int CompareTo(Amount other) => BaseUnits.CompareTo(other.BaseUnits);

    public override string ToString() => BaseUnits.ToString(CultureInfo.InvariantCulture);
}
