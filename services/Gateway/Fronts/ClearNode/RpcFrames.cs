using System.Runtime.InteropServices;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>A request cannot be served. The client gets the message as an error frame.</summary>
internal sealed class RpcException(string message) : Exception(message);

/// <param name="Digest">
/// The Keccak-256 of the request's exact bytes. It is what is signed, and what tells a repeat.
/// </param>
internal sealed record RpcRequest(
    long Id,
    string Method,
    string Params,
    long Timestamp,
    byte[] Digest,
    IReadOnlyList<string> Signatures
)
{
    public T Read<T>()
    {
        try
        {
            return JsonSerializer.Deserialize<T>(Params, RpcFrames.Json)!;
        }
        catch (JsonException error)
        {
            throw new RpcException(
                RequestJson.Explain(error).Detail.Replace("The body", "'params'", StringComparison.Ordinal)
            );
        }
    }

    /// <summary>Each once, however often it has signed.</summary>
    public List<string> Signers() =>
        [
            .. Signatures
                .Select(signature => Protocol.Signatures.AddressThatSignedDigest(Digest, signature))
                .OfType<string>()
                .Distinct(),
        ];
}

/// <summary>Reads and writes ClearNode's frames.</summary>
internal sealed class RpcFrames(GatewaySettings settings)
{
    public const int MaxBytes = 32 * 1024;

    /// <summary>The largest whole number that JavaScript holds exactly.</summary>
    public const long MaxNumber = (1L << 53) - 1;

    private const int MaxSignatures = 64;

    private readonly byte[] _key = settings.Keys.BrokerSecret();

    public static JsonSerializerOptions Json { get; } =
        new()
        {
            PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            AllowDuplicateProperties = false,
            RespectNullableAnnotations = true,
            RespectRequiredConstructorParameters = true,
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
            Converters = { new AsJavaScriptWrites() },
        };

    /// <summary>The address that signs every frame.</summary>
    public string Broker => field ??= Signatures.AddressOf(_key);

    /// <summary>Null for anything that is not a request.</summary>
    public static RpcRequest? Read(ReadOnlyMemory<byte> frame)
    {
        try
        {
            using var document = JsonDocument.Parse(
                frame,
                new JsonDocumentOptions { AllowDuplicateProperties = false }
            );
            var request = document.RootElement.GetProperty("req");
            var signatures = document.RootElement.TryGetProperty("sig", out var sig)
                ? sig.Deserialize<string?[]>() ?? []
                : [];
            if (
                request.EnumerateArray().ToList()
                    is not [
                        var id,
                        { ValueKind: JsonValueKind.String } method,
                        { ValueKind: JsonValueKind.Object or JsonValueKind.Null } given,
                        var time,
                    ]
                || id.GetInt64() is < 0 or > MaxNumber
                || time.GetInt64() is < 0 or > MaxNumber
                || signatures.Length > MaxSignatures
            )
            {
                return null;
            }

            return new RpcRequest(
                id.GetInt64(),
                method.GetString()!,
                given.ValueKind == JsonValueKind.Null ? "{}" : given.GetRawText(),
                time.GetInt64(),
                Hex.Keccak(JsonMarshal.GetRawUtf8Value(request).ToArray()),
                [
                    .. signatures
                        .Select(signature => signature?.ToLowerInvariant())
                        .OfType<string>()
                        .Where(signature => Hex.Is(signature, 65)),
                ]
            );
        }
        catch (Exception error)
            when (error is JsonException or InvalidOperationException or KeyNotFoundException or FormatException)
        {
            return null;
        }
    }

    public (byte[] Frame, string Signature) Write(long id, string method, object content)
    {
        var signed = JsonSerializer.SerializeToUtf8Bytes<object[]>(
            [id, method, content, DateTimeOffset.UtcNow.ToUnixTimeMilliseconds()],
            Json
        );
        var signature = Signatures.SignDigest(Hex.Keccak(signed), _key);
        return ([.. "{\"res\":"u8, .. signed, .. Encoding.ASCII.GetBytes($",\"sig\":[\"{signature}\"]}}")], signature);
    }

    /// <summary>
    /// Clients check a signature against <c>JSON.stringify</c> of what they parsed, so text is escaped exactly as that
    /// does.
    /// </summary>
    private sealed class AsJavaScriptWrites : JsonConverter<string>
    {
        public override string? Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.GetString();

        public override void Write(Utf8JsonWriter writer, string value, JsonSerializerOptions options)
        {
            if (!value.AsSpan().ContainsAnyExceptInRange(' ', '~'))
                writer.WriteStringValue(value);
            else
                writer.WriteRawValue($"\"{string.Concat(value.Select(Escape))}\"", skipInputValidation: true);
        }

        private static string Escape(char c)
        {
            const string WithShortEscape = "\"\\\b\f\n\r\t";
            const string ShortEscapes = "\"\\bfnrt";
            if (WithShortEscape.Contains(c))
                return $"\\{ShortEscapes[WithShortEscape.IndexOf(c)]}";
            return c < ' ' ? $"\\u{(int)c:x4}" : $"{c}";
        }
    }
}
