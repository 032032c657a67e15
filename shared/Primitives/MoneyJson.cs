using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Primitives;

// Money travels as a string, because most JSON parsers round a number of more than 15 digits.

internal sealed class AmountJsonConverter : JsonConverter<Amount>
{
    public override Amount Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.String && Amount.TryParse(reader.GetString(), out var amount)
            ? amount
            : throw new AmountJsonException(
                "An amount is a string of base units from \"0\" to 2^256-1, such as \"1250\"."
            );

    public override void Write(Utf8JsonWriter writer, Amount value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value.ToString());
}

internal sealed class BalanceJsonConverter : JsonConverter<Balance>
{
    public override Balance Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        reader.TokenType == JsonTokenType.String && Balance.TryParse(reader.GetString(), out var balance)
            ? balance
            : throw new AmountJsonException("A balance is a string of base units, such as \"1250\" or \"-1250\".");

    public override void Write(Utf8JsonWriter writer, Balance value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value.ToString());
}

/// <summary>JSON held something other than a string of base units where money belongs.</summary>
public sealed class AmountJsonException(string message) : JsonException(message);
