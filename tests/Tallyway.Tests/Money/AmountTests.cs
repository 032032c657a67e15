using System.Numerics;
using System.Text.Json;
using CsCheck;

namespace Tallyway.Tests.Money;

[Trait("Area", "core")]
public class AmountTests
{
    private const string Largest = "115792089237316195423570985008687907853269984665640564039457584007913129639935";

    private static readonly Gen<Amount> Amounts = Gen
        .Byte.Array[0, 32]
        .Select(bytes => new Amount(new BigInteger(bytes, isUnsigned: true)));

    [Fact]
    public void Any_amount_survives_units_and_json() =>
        Gen.Select(Amounts, Gen.Int[0, 36])
            .Check(2_000, sample =>
            {
                var (amount, decimals) = sample;
                Assert.Equal(amount, Units.ParseAmount(Units.Format(amount, decimals), decimals).Value);
                Assert.Equal(-amount, Units.ParseBalance(Units.Format(-amount, decimals), decimals).Value);
                Assert.Equal(amount, JsonSerializer.Deserialize<Amount>(JsonSerializer.Serialize(amount)));
            });

    [Fact]
    public void Text_is_refused_or_read_as_the_number_that_it_shows() =>
        Gen.String[Gen.Char["0123456789.-+e, "], 0, 9]
            .Check(20_000, text =>
            {
                if (!Units.ParseBalance(text, 3).IsRefused(out var value, out _))
                {
                    Assert.Equal(
                        decimal.Parse(text, System.Globalization.CultureInfo.InvariantCulture) * 1000,
                        (decimal)value.BaseUnits
                    );
                }
            });

    [Fact]
    public void Arithmetic_never_wraps()
    {
        Assert.Equal(Largest, Amount.Max.ToString());
        Assert.Throws<OverflowException>(() => Amount.Max + (Amount)1);
        Assert.Throws<OverflowException>(() => Amount.Zero - (Amount)1);
        Assert.Equal((BigInteger.One << 257) - 2, Balance.Sum([Amount.Max, Amount.Max]).BaseUnits);
    }

    [Theory]
    [InlineData("12.50", 2, "1250")]
    [InlineData("12.5000", 2, "1250")]
    [InlineData(".5", 2, "50")]
    [InlineData("0100", 0, "100")]
    [InlineData(Largest, 0, Largest)]
    public void Units_become_base_units(string text, int decimals, string baseUnits) =>
        Assert.Equal(baseUnits, Units.ParseAmount(text, decimals).Value.ToString());

    [Theory]
    [InlineData("-1", "negative")]
    [InlineData("0.001", "decimals")]
    [InlineData("1e3", "not a number")]
    [InlineData("١٢", "not a number")]
    [InlineData("", "not a number")]
    [InlineData(Largest, "larger")]
    public void A_refusal_names_its_cause(string text, string cause) =>
        Assert.Contains(cause, Units.ParseAmount(text, 2).Problem!.Detail);
}
