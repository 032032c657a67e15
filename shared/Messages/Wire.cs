using System.Collections.Frozen;
using System.Reflection;
using System.Security.Cryptography;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;

namespace Tallyway.Messages;

/// <summary>The one JSON form of messages: on the bus, in journals, in receipts and in snapshots.</summary>
public static class Wire
{
    public static FrozenDictionary<Type, string> Names { get; } =
        typeof(Message)
            .Assembly.GetTypes()
            .Where(type => type.IsSubclassOf(typeof(Message)) && !type.IsAbstract)
            .ToFrozenDictionary(
                type => type,
                type =>
                    type.GetCustomAttribute<NamedAttribute>()?.Name
                    ?? throw new InvalidOperationException($"{type.Name} has no [Named] attribute.")
            );

    public static JsonSerializerOptions Json { get; } =
        new()
        {
            PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            IgnoreReadOnlyProperties = true,
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
            TypeInfoResolver = new DefaultJsonTypeInfoResolver { Modifiers = { TagWithName } },
        };

    /// <summary>An id that stands for a list of texts: the first half of their SHA-256, as a version 8 UUID.</summary>
    public static Guid IdOf(params IEnumerable<string?> parts)
    {
        // Each part is prefixed with its length, so that no two lists run together into the same text.
        var text = string.Concat(parts.Select(part => part is null ? "-" : $"{part.Length}:{part}"));
        Span<byte> hash = stackalloc byte[SHA256.HashSizeInBytes];
        SHA256.HashData(System.Text.Encoding.UTF8.GetBytes(text), hash);
        hash[6] = (byte)((hash[6] & 0x0F) | 0x80);
        hash[8] = (byte)((hash[8] & 0x3F) | 0x80);
        return new Guid(hash[..16], bigEndian: true);
    }

    /// <summary>64 bits that stand for a list of texts, for checksums that are combined in any order.</summary>
    public static long ChecksumOf(params IEnumerable<string?> parts)
    {
        var bytes = IdOf(parts).ToByteArray();
        return BitConverter.ToInt64(bytes, 0) ^ BitConverter.ToInt64(bytes, 8);
    }

    private static void TagWithName(JsonTypeInfo info)
    {
        if (info.Type != typeof(Message) && info.Type != typeof(Event))
            return;
        info.PolymorphismOptions = new JsonPolymorphismOptions();
        foreach (var (type, name) in Names.Where(named => named.Key.IsSubclassOf(info.Type)))
            info.PolymorphismOptions.DerivedTypes.Add(new JsonDerivedType(type, name));
    }
}
