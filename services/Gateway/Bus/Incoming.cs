using System.Text;
using RabbitMQ.Client;

namespace Tallyway.Gateway.Bus;

/// <summary>A command as its publisher sent it.</summary>
/// <param name="Key">Its <c>message_id</c>.</param>
internal sealed record Incoming(
    string? Type,
    string? Key,
    string? ReplyTo,
    string? CorrelationId,
    string? Trace,
    byte[] Body
)
{
    private const string TraceHeader = "traceparent";

    public static Incoming From(IReadOnlyBasicProperties properties, ReadOnlyMemory<byte> body) =>
        new(
            properties.Type,
            properties.MessageId is "" ? null : properties.MessageId,
            properties.ReplyTo is "" ? null : properties.ReplyTo,
            properties.CorrelationId,
            Header(properties, TraceHeader) is byte[] { Length: <= 256 } trace ? Encoding.UTF8.GetString(trace) : null,
            body.ToArray()
        );

    public static object? Header(IReadOnlyBasicProperties properties, string name) =>
        properties.Headers?.TryGetValue(name, out var value) is true ? value : null;

    public static Dictionary<string, object?> Headers(string? trace) =>
        trace is null ? [] : new() { [TraceHeader] = trace };

    public BasicProperties ToProperties() =>
        new()
        {
            Type = Type,
            MessageId = Key,
            ReplyTo = ReplyTo,
            CorrelationId = CorrelationId,
            Headers = Headers(Trace),
            Persistent = true,
        };
}
