using System.Buffers;
using System.Buffers.Binary;
using System.Net.WebSockets;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;

namespace Tallyway.Protocol;

/// <summary>
/// The first message from each end of a connection. It is not signed: the signature of every later frame covers both.
/// </summary>
/// <param name="Challenge">32 random bytes, new for each connection.</param>
/// <param name="Session">Stays the same while the sender's numbering of messages does.</param>
public sealed record Hello(IReadOnlyList<int> Versions, string Hub, string Key, string Challenge, Guid Session);

/// <param name="First">The number of the first message. A frame with none is a ping.</param>
/// <param name="Ack">The number of the last message that the sender has got in the receiver's session.</param>
/// <param name="Refusal">Why the sender is about to close the connection.</param>
public sealed record Frame(long Ack, long First, IReadOnlyList<JsonElement> Messages, string? Refusal = null);

/// <summary>The other end broke the protocol.</summary>
public sealed class PeerFaultException(string fault, byte[]? exhibit = null) : Exception(fault)
{
    public string Exhibit { get; } = Encoding.UTF8.GetString(exhibit ?? []);
}

/// <summary>
/// A WebSocket on which each frame is signed together with both greetings, its direction and its place. So a signature
/// proves the sender's key, and is of no use on another connection or at another place in this one.
/// </summary>
public sealed class PeerConnection(WebSocket socket, HubKeys keys, bool dialled) : IDisposable
{
    /// <summary>The first version of the protocol. Every hub speaks it.</summary>
    public const int Version = 1;

    public const int MaxFrameBytes = 8 << 20;

    private const string Purpose = "frame";
    private const int MaxGreetingBytes = 4_096;
    private const int SignatureBytes = 65;

    private static readonly int[] Versions = [Version, 2];

    private byte[] _binding = [];
    private long _sent;
    private long _received;

    /// <summary>What the other end claims. Its first frame proves the key.</summary>
    public Hello Other { get; private set; } = null!;

    /// <summary>The highest version that both ends speak. Nothing from a later one is sent.</summary>
    public int CommonVersion => Versions.Intersect(Other.Versions).Max();

    public bool Dialled => dialled;

    public long BytesReceived { get; private set; }

    public async Task GreetAsync(string hub, Guid session, CancellationToken cancel)
    {
        var mine = PeerMessage.Write(
            new Hello(Versions, hub, keys.PublicKey, Hex.Of(RandomNumberGenerator.GetBytes(32)), session)
        );
        await socket.SendAsync(mine, WebSocketMessageType.Binary, endOfMessage: true, cancel).ConfigureAwait(false);
        var theirs = await ReadAsync(MaxGreetingBytes, cancel).ConfigureAwait(false);
        if (PeerMessage.Read<Hello>(theirs) is not { } hello || !Names.IsHub(hello.Hub) || !Hex.Is(hello.Key, 33))
            throw new PeerFaultException("It does not greet as a Tallyway hub.");
        Other = hello;
        if (!Other.Versions.Intersect(Versions).Any())
        {
            throw new PeerFaultException(
                $"It speaks the protocol versions {string.Join(", ", Other.Versions.Take(5))}, "
                    + $"and this hub {string.Join(", ", Versions)}."
            );
        }

        var ofDialler = SHA256.HashData(dialled ? mine : theirs);
        var ofListener = SHA256.HashData(dialled ? theirs : mine);
        _binding = SHA256.HashData([.. ofDialler, .. ofListener]);
    }

    public Task SendAsync(Frame frame, CancellationToken cancel) => SendAsync(PeerMessage.Write(frame), cancel);

    public async Task SendAsync(byte[] json, CancellationToken cancel)
    {
        var signature = keys.Sign(Purpose, Covered(dialled, _sent, json));
        _sent++;
        byte[] signed = [.. Hex.Bytes(signature), .. json];
        await socket.SendAsync(signed, WebSocketMessageType.Binary, endOfMessage: true, cancel).ConfigureAwait(false);
    }

    /// <summary>Nobody can make us hold much memory before having proved a key.</summary>
    public async Task<Frame> ReceiveAsync(CancellationToken cancel)
    {
        var signed = await ReadAsync(_received == 0 ? MaxGreetingBytes : MaxFrameBytes, cancel).ConfigureAwait(false);
        var json = signed.AsSpan(Math.Min(SignatureBytes, signed.Length));
        var signature = Hex.Of(signed.AsSpan(..^json.Length));
        var digest = Signatures.Digest(Purpose, Covered(!dialled, _received, json));
        _received++;

        if (Signatures.KeyThatSigned(digest, signature) != Other.Key)
            throw new PeerFaultException("A frame does not bear its signature.", signed);
        return PeerMessage.Read<Frame>(json)
            ?? throw new PeerFaultException("It sent a frame that is not one.", signed[SignatureBytes..]);
    }

    public void Dispose() => socket.Dispose();

    private byte[] Covered(bool byDialler, long place, ReadOnlySpan<byte> json)
    {
        Span<byte> number = stackalloc byte[8];
        BinaryPrimitives.WriteInt64BigEndian(number, place);
        return [.. _binding, byDialler ? (byte)0 : (byte)1, .. number, .. SHA256.HashData(json)];
    }

    private async Task<byte[]> ReadAsync(int limit, CancellationToken cancel)
    {
        var message = new ArrayBufferWriter<byte>();
        while (true)
        {
            var part = await socket.ReceiveAsync(message.GetMemory(MaxGreetingBytes), cancel).ConfigureAwait(false);
            message.Advance(part.Count);
            BytesReceived += part.Count;
            if (part.MessageType == WebSocketMessageType.Close)
                throw new WebSocketException(WebSocketError.ConnectionClosedPrematurely);
            if (message.WrittenCount > limit)
                throw new PeerFaultException($"It sent a frame of more than {limit} bytes.");
            if (part.EndOfMessage)
                return message.WrittenSpan.ToArray();
        }
    }
}
