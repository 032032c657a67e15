using System.IO.Compression;
using System.Text.Json;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>The one message type that the bus library sees: many letters, since a bus charges by the message and not by the byte.</summary>
public sealed record Envelope(byte[] Letters, bool Compressed)
{
    /// <summary>Within one process, a big envelope carries only this number, under which <see cref="Transport"/> keeps its letters.</summary>
    public long? Ticket { get; init; }

    /// <summary>Only imports and their like get this heavy, and RabbitMQ 4 refuses a message of over 16 MiB.</summary>
    private const int CompressAboveWeight = 5_000;

    internal static Envelope Seal(IReadOnlyList<Letter> letters)
    {
        if (letters.Sum(letter => letter.Body.Weigh()) <= CompressAboveWeight)
            return new Envelope(JsonSerializer.SerializeToUtf8Bytes(letters, Wire.Json), Compressed: false);

        using var packed = new MemoryStream();
        using (var zipped = new GZipStream(packed, CompressionLevel.Fastest))
            JsonSerializer.Serialize(zipped, letters, Wire.Json);
        return new Envelope(packed.ToArray(), Compressed: true);
    }

    internal IReadOnlyList<Letter> Open()
    {
        if (!Compressed)
            return JsonSerializer.Deserialize<Letter[]>(Letters, Wire.Json) ?? [];
        using var zipped = new GZipStream(new MemoryStream(Letters), CompressionMode.Decompress);
        return JsonSerializer.Deserialize<Letter[]>(zipped, Wire.Json) ?? [];
    }
}
