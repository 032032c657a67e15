using System.Buffers;
using System.Net.WebSockets;
using System.Threading.Channels;
using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>One socket, and what the hub knows of whoever is at its other end.</summary>
internal sealed class RpcClient(WebSocket socket, RpcFrames frames)
{
    private const int MaxUnsentBytes = 1 << 20;
    private const int MaxRemembered = 256;

    private readonly Channel<byte[]> _outbox = Channel.CreateUnbounded<byte[]>(
        new UnboundedChannelOptions { SingleReader = true }
    );
    private readonly ArrayBufferWriter<byte> _inbox = new(1_024);
    private readonly Queue<Guid> _seen = [];
    private int _unsentBytes;

    /// <summary>What its requests count against until it has logged in.</summary>
    public Guid Id { get; } = Guid.NewGuid();

    /// <summary>The last that it has asked a challenge for.</summary>
    public LoginPolicy? Policy { get; set; }

    public WalletLogin? Login { get; set; }

    /// <summary>By asset. A balance update lists them all, and a ledger tells of one.</summary>
    public SortedDictionary<string, object> Balances { get; } = new(StringComparer.Ordinal);

    /// <summary>False for a recent request that this socket has sent before.</summary>
    public bool IsNew(RpcRequest request)
    {
        var id = new Guid(request.Digest.AsSpan(..16));
        if (_seen.Contains(id))
            return false;
        if (_seen.Count == MaxRemembered)
            _seen.Dequeue();
        _seen.Enqueue(id);
        return true;
    }

    public void Notify(string method, object content) => Send(frames.Write(0, method, content).Frame);

    /// <summary>Never waits. A client that leaves too much unread is dropped.</summary>
    public void Send(byte[] frame)
    {
        if (Interlocked.Add(ref _unsentBytes, frame.Length) - frame.Length > MaxUnsentBytes)
            socket.Abort();
        else
            _outbox.Writer.TryWrite(frame);
    }

    public void EndSending() => _outbox.Writer.TryComplete();

    public async Task SendAllAsync(CancellationToken cancel)
    {
        await foreach (var frame in _outbox.Reader.ReadAllAsync(cancel))
        {
            await socket.SendAsync(frame, WebSocketMessageType.Text, endOfMessage: true, cancel);
            Interlocked.Add(ref _unsentBytes, -frame.Length);
        }
    }

    /// <summary>
    /// Good until the next call. Null once the client has closed, and cut short if it is past the limit.
    /// </summary>
    public async Task<ReadOnlyMemory<byte>?> ReceiveAsync(CancellationToken cancel)
    {
        for (_inbox.ResetWrittenCount(); ; )
        {
            var part = await socket.ReceiveAsync(_inbox.GetMemory(1_024), cancel);
            _inbox.Advance(part.Count);
            if (part.MessageType == WebSocketMessageType.Close)
                return null;
            if (part.EndOfMessage || _inbox.WrittenCount > RpcFrames.MaxBytes)
                return _inbox.WrittenMemory;
        }
    }
}
