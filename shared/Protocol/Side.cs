using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>
/// One of a line's two parties, by its place in the line's header. The name that sorts first is side 0.
/// </summary>
/// <param name="Number">0 or 1, as states and messages write it.</param>
[JsonConverter(typeof(SideJsonConverter))]
public readonly record struct Side(int Number)
{
    public static Side First => new(0);

    public static Side Second => new(1);

    public static IReadOnlyList<Side> Both { get; } = [First, Second];

    public Side Other => new(1 - Number);

    public static implicit operator int(Side side) => side.Number;

    /// <summary>This side's one of a pair.</summary>
    public T Pick<T>(T first, T second) => this == First ? first : second;

    /// <summary>
    /// A state's balance is what the second side owes the first. This turns it into what this side is owed, and back.
    /// </summary>
    public Balance Orient(Balance balance) => this == First ? balance : -balance;

    /// <summary>A record's own text would include <see cref="Other"/>, and so never end.</summary>
    public override string ToString() => $"{Number}";
}

internal sealed class SideJsonConverter : JsonConverter<Side>
{
    public override Side Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        new(reader.GetInt32());

    public override void Write(Utf8JsonWriter writer, Side value, JsonSerializerOptions options) =>
        writer.WriteNumberValue(value.Number);
}
