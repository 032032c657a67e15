using System.Text.Json;
using System.Threading.Channels;
using System.Threading.RateLimiting;

namespace Tallyway.Transport.Links;

/// <summary>
/// The messages to and from one peer, across connections. Each is numbered, kept until it is acknowledged, and sent again in order
/// after a reconnect. They are kept in memory alone, since the services repeat whatever matters.
/// </summary>
internal sealed class Link(string hub, Inbox inbox) : IDisposable
{
    private const int MaxWaitingBytes = 16 << 20;
    private const int FrameBytes = 1 << 20;

    /// <summary>A message counts as at least a kilobyte. A peer that sends faster is read more slowly.</summary>
    private const int KilobytesPerSecond = 16_384;

    private static readonly TimeSpan PingEvery = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan DeadAfter = TimeSpan.FromSeconds(10);

    private readonly Queue<(JsonElement Message, int Bytes)> _unacknowledged = [];
    private readonly Channel<bool> _bell = Channel.CreateBounded<bool>(1);
    private readonly TokenBucketRateLimiter _rate = new(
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
    private Guid _theirSession;
    private long _received;

    /// <summary>When too much waits, the oldest is dropped, and the peer sees a gap in the numbers.</summary>
    public void Send(PeerMessage message)
    {
        var json = PeerMessage.Write(message);
        lock (_unacknowledged)
        {
            _unacknowledged.Enqueue((JsonSerializer.Deserialize<JsonElement>(json), json.Length));
            _waitingBytes += json.Length;
            while (_waitingBytes > MaxWaitingBytes)
                Forget(_firstUnacknowledged);
        }
        _bell.Writer.TryWrite(true);
    }

    /// <summary>The first frame of a connection, which tells the peer where to go on.</summary>
    public Frame Opening(Hello other) => new(other.Session == _theirSession ? _received : 0, First: 0, []);

    /// <summary>Ends by throwing the reason that the connection ended for.</summary>
    public async Task RunAsync(PeerConnection connection, Frame opening, CancellationToken cancel)
    {
        (_received, _theirSession) = (Opening(connection.Other).Ack, connection.Other.Session);
        Forget(opening.Ack);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        Task[] halves = [ReadAsync(connection, either.Token), WriteAsync(connection, either.Token)];
        var first = await Task.WhenAny(halves);
        await either.CancelAsync();
        await Task.WhenAll(halves).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await first;
    }

    public void Dispose() => _rate.Dispose();

    private async Task ReadAsync(PeerConnection connection, CancellationToken cancel)
    {
        using var silence = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        while (true)
        {
            silence.CancelAfter(DeadAfter);
            var before = connection.BytesReceived;
            var frame = await connection.ReceiveAsync(silence.Token);
            var cost = Math.Max((connection.BytesReceived - before) / 1_024, frame.Messages.Count + 1);
            using var paid =
                cost <= KilobytesPerSecond
                    ? await _rate.AcquireAsync((int)cost, cancel)
                    : throw new PeerFaultException("It sent a frame with too many messages.");

            Forget(frame.Ack);
            foreach (
                var (index, message) in frame
                    .Messages.Index()
                    .Where(numbered => frame.First + numbered.Index > _received)
            )
            {
                _received = frame.First + index;
                inbox.Take(hub, message, this);
            }
        }
    }

    private async Task WriteAsync(PeerConnection connection, CancellationToken cancel)
    {
        using var pings = new Timer(_ => _bell.Writer.TryWrite(true), null, PingEvery, PingEvery);
        for (var next = 0L; ; await _bell.Reader.ReadAsync(cancel))
        {
            var frame = NextFrame(next);
            await connection.SendAsync(frame, cancel);
            next = frame.First + frame.Messages.Count;
        }
    }

    private Frame NextFrame(long next)
    {
        lock (_unacknowledged)
        {
            var (first, bytes) = (Math.Max(next, _firstUnacknowledged), 0);
            var messages = _unacknowledged
                .Skip((int)(first - _firstUnacknowledged))
                .TakeWhile(waiting => (bytes += Math.Max(waiting.Bytes, 1_024)) <= FrameBytes || bytes == waiting.Bytes)
                .Select(waiting => waiting.Message)
                .ToList();
            if (first + messages.Count < _firstUnacknowledged + _unacknowledged.Count)
                _bell.Writer.TryWrite(true);
            return new Frame(_received, first, messages);
        }
    }

    private void Forget(long through)
    {
        lock (_unacknowledged)
        {
            for (; _firstUnacknowledged <= through && _unacknowledged.TryDequeue(out var done); _firstUnacknowledged++)
                _waitingBytes -= done.Bytes;
        }
    }
}
