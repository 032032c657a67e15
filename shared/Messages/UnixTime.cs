using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>
/// A moment in whole seconds since 1970, as blocks and locks state it. A peer or a chain can name one that is too late
/// for a <see cref="DateTimeOffset"/>, so moments are compared in this form.
/// </summary>
[JsonConverter(typeof(UnixTimeJsonConverter))]
public readonly record struct UnixTime(long Seconds) : IComparable<UnixTime>
{
    public static UnixTime Never => new(long.MaxValue);

    public static UnixTime Of(DateTimeOffset time) => new(time.ToUnixTimeSeconds());

    public static UnixTime Max(UnixTime left, UnixTime right) => left > right ? left : right;

    public static UnixTime operator +(UnixTime time, TimeSpan span) => new(time.Seconds + (long)span.TotalSeconds);

    public static UnixTime operator -(UnixTime time, TimeSpan span) => new(time.Seconds - (long)span.TotalSeconds);

    public static bool operator <(UnixTime left, UnixTime right) => left.Seconds < right.Seconds;

    public static bool operator >(UnixTime left, UnixTime right) => left.Seconds > right.Seconds;

    public static bool operator <=(UnixTime left, UnixTime right) => left.Seconds <= right.Seconds;

    public static bool operator >=(UnixTime left, UnixTime right) => left.Seconds >= right.Seconds;

    public int CompareTo(UnixTime other) => Seconds.CompareTo(other.Seconds);

    public DateTimeOffset ToDateTime() => DateTimeOffset.FromUnixTimeSeconds(Seconds);

    public override string ToString() => $"{Seconds}";
}

internal sealed class UnixTimeJsonConverter : JsonConverter<UnixTime>
{
    public override UnixTime Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        new(reader.GetInt64());

    public override void Write(Utf8JsonWriter writer, UnixTime value, JsonSerializerOptions options) =>
        writer.WriteNumberValue(value.Seconds);
}
