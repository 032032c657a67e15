using System.Globalization;

namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>
/// Reads a GEO command's arguments in order. After the first that is wrong it returns defaults, and keeps the reason.
/// </summary>
internal sealed class GeoFields(IEnumerable<string> arguments)
{
    private const string Ipv4 = "12";

    /// <summary>
    /// A time below this is in seconds, as in GEO's manual. A larger one is in microseconds, as in its results.
    /// </summary>
    private const ulong SecondsBelow = 100_000_000_000;

    private readonly Queue<string> _left = new(arguments);
    private string? _error;

    /// <summary>What is wrong, once all arguments have been read.</summary>
    public string? Error =>
        _error ?? (_left.TryPeek(out var extra) ? $"{Rules.Quote(extra)} is one argument too many." : null);

    public uint Id() => Number<uint>("the contractor's id");

    public uint Equivalent() => Number<uint>("the equivalent");

    public Window Window() => new(Number<ulong>("the offset"), Number<ulong>("the count"));

    public Amount Amount() =>
        Read("the amount", text => Primitives.Amount.TryParse(text, out var amount) ? amount : (Amount?)null)
        ?? default;

    public Amount PositiveAmount() =>
        Read("an amount above 0", text =>
            Primitives.Amount.TryParse(text, out var amount) && !amount.IsZero ? amount : (Amount?)null
        ) ?? default;

    public Amount? OptionalAmount() => IsNull() ? null : Amount();

    public string? OptionalUuid() => IsNull() ? null : Uuid();

    public string Uuid() => Read("a UUID", text => Rules.IsId(text, out var id) ? id.ToString() : null) ?? "";

    /// <param name="endOfSecond">An upper bound in seconds includes the whole of that second.</param>
    public DateTimeOffset? OptionalTime(bool endOfSecond)
    {
        if (IsNull())
            return null;
        var time = Number<ulong>("a time");
        var microseconds = time >= SecondsBelow ? time : (time * 1_000_000) + (endOfSecond ? 999_999UL : 0);
        var latest = (ulong)((DateTimeOffset.MaxValue - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond);
        return DateTimeOffset.UnixEpoch.AddTicks((long)Math.Min(microseconds, latest) * TimeSpan.TicksPerMicrosecond);
    }

    public List<string> Addresses()
    {
        var addresses = new List<string>();
        for (var count = Number<uint>("the number of addresses"); count > 0 && _error is null; count--)
        {
            Read($"the address type {Ipv4}", text => text == Ipv4 ? text : null);
            addresses.Add(
                Read("an address such as 127.0.0.1:2001", text => Rules.IsGeoAddress(text) ? text : null) ?? ""
            );
        }
        return addresses;
    }

    public void IgnoreRest() => _left.Clear();

    private T Number<T>(string what)
        where T : struct, System.Numerics.INumber<T> =>
        Read(what, text =>
            text.All(char.IsAsciiDigit) && T.TryParse(text, CultureInfo.InvariantCulture, out var number)
                ? number
                : (T?)null
        ) ?? default;

    private bool IsNull() => _left.TryPeek(out var next) && next == "null" && _left.TryDequeue(out _);

    private T? Read<T>(string what, Func<string, T?> parse)
    {
        var value = _left.TryDequeue(out var text) ? parse(text) : default;
        if (text is null)
            _error ??= $"The command ends before {what}.";
        else if (value is null)
            _error ??= $"{Rules.Quote(text)} is not {what}.";
        return value;
    }
}

internal readonly record struct Window(ulong Offset, ulong Count)
{
    public int Skip => (int)Math.Min(Offset, int.MaxValue);

    public int Take => (int)Math.Min(Count, int.MaxValue);
}
