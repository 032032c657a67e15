using System.IO.Compression;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// The one message type that the bus library sees. It holds many deliveries, since a bus costs by the message and
/// hardly by the byte. The type's name and namespace are part of the wire format.
/// </summary>
/// <param name="Payload">The deliveries as JSON.</param>
public sealed record Envelope([property: JsonPropertyName("letters")] byte[] Payload, bool Compressed)
{
    /// <summary>Only imports and their like get this heavy, and RabbitMQ 4 refuses a message of over 16 MiB.</summary>
    private const int CompressAboveWeight = 5_000;

    /// <summary>
    /// Within one process, a big envelope has no payload. <see cref="EnvelopePacker"/> keeps its deliveries under this
    /// number.
    /// </summary>
    [JsonPropertyName("ticket")]
    public long? InMemoryId { get; init; }

    internal static Envelope Pack(IReadOnlyList<Delivery> deliveries)
    {
        if (WeightOf(deliveries) <= CompressAboveWeight)
            return new Envelope(JsonSerializer.SerializeToUtf8Bytes(deliveries, Wire.Json), Compressed: false);

        using var packed = new MemoryStream();
        using (var zipped = new GZipStream(packed, CompressionLevel.Fastest))
            JsonSerializer.Serialize(zipped, deliveries, Wire.Json);
        return new Envelope(packed.ToArray(), Compressed: true);
    }

    internal static int WeightOf(IReadOnlyList<Delivery> deliveries) =>
        deliveries.Sum(delivery => delivery.Body.Weigh());

    internal IReadOnlyList<Delivery> Unpack()
    {
        if (!Compressed)
            return JsonSerializer.Deserialize<Delivery[]>(Payload, Wire.Json) ?? [];

        using var zipped = new GZipStream(new MemoryStream(Payload), CompressionMode.Decompress);
        return JsonSerializer.Deserialize<Delivery[]>(zipped, Wire.Json) ?? [];
    }
}
