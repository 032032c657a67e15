using System.Globalization;
using System.Numerics;
using System.Text.Json.Serialization;

namespace Tallyway.Primitives;

/// <summary>
/// A signed sum of amounts, in base units. It has no upper bound, so totals over the largest amounts stay exact.
/// </summary>
[JsonConverter(typeof(BalanceJsonConverter))]
public readonly record struct Balance(BigInteger BaseUnits) : IComparable<Balance>
{
    /// <summary>
    /// Room for the sum of more amounts than any hub can store, while a hostile number stays cheap to refuse.
    /// </summary>
    private const int MaxDigits = Amount.MaxDigits + 20;

    public static Balance Zero => default;

    public bool IsZero => BaseUnits.IsZero;

    public int Sign => BaseUnits.Sign;

    /// <summary>Reads base units: an optional minus sign, then decimal digits.</summary>
    public static bool TryParse(string? text, out Balance balance)
    {
        balance = default;
        var digits = text is ['-', ..] ? text.AsSpan(1) : text;
        if (digits.Length is 0 or > MaxDigits || digits.ContainsAnyExceptInRange('0', '9'))
            return false;
        balance = new Balance(
            BigInteger.Parse(text.AsSpan(), NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture)
        );
        return true;
    }

    public static Balance Sum(IEnumerable<Balance> terms) => terms.Aggregate(Zero, (sum, term) => sum + term);

    public static implicit operator Balance(Amount amount) => new(amount.BaseUnits);

    public static implicit operator Balance(long baseUnits) => new(baseUnits);

    public static Balance operator +(Balance left, Balance right) => new(left.BaseUnits + right.BaseUnits);

    public static Balance operator -(Balance left, Balance right) => new(left.BaseUnits - right.BaseUnits);

    public static Balance operator -(Balance balance) => new(-balance.BaseUnits);

    public static bool operator <(Balance left, Balance right) => left.BaseUnits < right.BaseUnits;

    public static bool operator >(Balance left, Balance right) => left.BaseUnits > right.BaseUnits;

    public static bool operator <=(Balance left, Balance right) => left.BaseUnits <= right.BaseUnits;

    public static bool operator >=(Balance left, Balance right) => left.BaseUnits >= right.BaseUnits;

    public Balance Abs() => new(BigInteger.Abs(BaseUnits));

    public int CompareTo(Balance other) => BaseUnits.CompareTo(other.BaseUnits);

    public override string ToString() => BaseUnits.ToString(CultureInfo.InvariantCulture);
}
