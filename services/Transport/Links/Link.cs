using System.Text.Json;
using System.Threading.Channels;
using System.Threading.RateLimiting;

namespace Tallyway.Transport.Links;

/// <summary>
/// The messages to and from one peer hub, across connections. Each is numbered, kept until it is acknowledged, and sent
/// again in order after a reconnect. They are kept in memory alone, since the services repeat whatever matters.
/// </summary>
internal sealed class Link(string hub, PeerInbox inbox) : IDisposable
{
    private const int Kilobyte = 1_024;
    private const int MaxWaitingBytes = 16 << 20;
    private const int FrameBytes = 1 << 20;

    /// <summary>A message counts as at least a kilobyte. A peer hub that sends faster is read more slowly.</summary>
    private const int KilobytesPerSecond = 16_384;

    private static readonly TimeSpan PingEvery = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan DeadAfter = TimeSpan.FromSeconds(10);

    private readonly Queue<(JsonElement Message, int Bytes)> _unacknowledged = [];
    private readonly Channel<bool> _writerWakeUps = Channel.CreateBounded<bool>(1);
    private readonly TokenBucketRateLimiter _readRate = new(
        new()
        {
            TokenLimit = KilobytesPerSecond,
            TokensPerPeriod = KilobytesPerSecond / 10,
            ReplenishmentPeriod = TimeSpan.FromSeconds(0.1),
            QueueLimit = KilobytesPerSecond,
        }
    );

    private long _firstUnacknowledged = 1;
    private long _waitingBytes;
    private Guid _peerSession;
    private long _lastReceived;

    /// <summary>When too much waits, the oldest is dropped, and the peer hub sees a gap in the numbers.</summary>
    public void Send(PeerMessage message)
    {
        var json = PeerMessage.Write(message);
        lock (_unacknowledged)
        {
            _unacknowledged.Enqueue((JsonSerializer.Deserialize<JsonElement>(json), json.Length));
            _waitingBytes += json.Length;
            while (_waitingBytes > MaxWaitingBytes)
                Forget(through: _firstUnacknowledged);
        }

        WakeWriter();
    }

    /// <summary>The first frame of a connection, which tells the peer hub where to go on.</summary>
    public Frame OpeningFrame(Hello other) => new(Ack: LastReceivedFrom(other), First: 0, Messages: []);

    /// <summary>Runs until the connection ends, and then throws the reason for that.</summary>
    public async Task RunAsync(PeerConnection connection, Frame opening, CancellationToken cancel)
    {
        _lastReceived = LastReceivedFrom(connection.Other);
        _peerSession = connection.Other.Session;
        Forget(through: opening.Ack);

        using var stopBoth = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var reading = ReadAsync(connection, stopBoth.Token);
        var writing = WriteAsync(connection, stopBoth.Token);
        var firstToEnd = await Task.WhenAny(reading, writing);
        await stopBoth.CancelAsync();
        await Task.WhenAll(reading, writing).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await firstToEnd;
    }

    public void Dispose() => _readRate.Dispose();

    /// <summary>A peer hub that has restarted numbers its messages from 1 again.</summary>
    private long LastReceivedFrom(Hello other) => other.Session == _peerSession ? _lastReceived : 0;

    private void WakeWriter() => _writerWakeUps.Writer.TryWrite(true);

    private async Task ReadAsync(PeerConnection connection, CancellationToken cancel)
    {
        using var silence = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        while (true)
        {
            silence.CancelAfter(DeadAfter);
            var bytesBefore = connection.BytesReceived;
            var frame = await connection.ReceiveAsync(silence.Token);

            var kilobytes = (connection.BytesReceived - bytesBefore) / Kilobyte;
            var cost = Math.Max(kilobytes, frame.Messages.Count + 1);
            if (cost > KilobytesPerSecond)
                throw new PeerFaultException("It sent a frame with too many messages.");
            using var permit = await _readRate.AcquireAsync((int)cost, cancel);

            Forget(through: frame.Ack);
            ReceiveNewMessages(frame);
        }
    }

    /// <summary>After a reconnect, a frame may repeat messages that have been received.</summary>
    private void ReceiveNewMessages(Frame frame)
    {
        foreach (var (index, message) in frame.Messages.Index())
        {
            var number = frame.First + index;
            if (number <= _lastReceived)
                continue;

            _lastReceived = number;
            inbox.Receive(hub, message, this);
        }
    }

    private async Task WriteAsync(PeerConnection connection, CancellationToken cancel)
    {
        // With nothing to send, the writer sends an empty frame, and that is the ping.
        using var pings = new Timer(_ => WakeWriter(), state: null, PingEvery, PingEvery);
        var nextToSend = 0L;
        while (true)
        {
            var frame = NextFrame(nextToSend);
            await connection.SendAsync(frame, cancel);
            nextToSend = frame.First + frame.Messages.Count;
            await _writerWakeUps.Reader.ReadAsync(cancel);
        }
    }

    private Frame NextFrame(long nextToSend)
    {
        lock (_unacknowledged)
        {
            var first = Math.Max(nextToSend, _firstUnacknowledged);
            var messages = new List<JsonElement>();
            var frameBytes = 0;
            foreach (var (message, bytes) in _unacknowledged.Skip((int)(first - _firstUnacknowledged)))
            {
                // A message that is larger than a frame goes alone.
                frameBytes += Math.Max(bytes, Kilobyte);
                if (frameBytes > FrameBytes && messages.Count > 0)
                {
                    WakeWriter();
                    break;
                }

                messages.Add(message);
            }

            return new Frame(Ack: _lastReceived, first, messages);
        }
    }

    private void Forget(long through)
    {
        lock (_unacknowledged)
        {
            while (_firstUnacknowledged <= through && _unacknowledged.TryDequeue(out var oldest))
            {
                _waitingBytes -= oldest.Bytes;
                _firstUnacknowledged++;
            }
        }
    }
}
