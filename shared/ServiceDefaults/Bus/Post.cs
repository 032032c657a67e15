namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Sends letters in order per queue. Whatever piles up while one envelope is on its way goes into the next, so a lone letter
/// leaves at once and a busy hub batches by itself.
/// </summary>
internal sealed partial class Post(Transport transport, ILogger<Post> log)
{
    private const int EnvelopeWeight = 500;
    private const int MaxWaitingWeight = 500_000;
    private static readonly TimeSpan SendTimeout = TimeSpan.FromSeconds(5);

    /// <summary>
    /// How long a letter that nobody waits for may stay behind for company. This keeps the followers of a journal from competing
    /// with each lone payment for the cores and the disk. A query is not delayed: the answer to its probe takes such letters along.
    /// </summary>
    private static readonly TimeSpan Linger = TimeSpan.FromMilliseconds(100);

    private readonly Dictionary<string, Tray> _trays = [];
    private volatile bool _failing;

    public void Send(params IEnumerable<Outgoing> letters)
    {
        lock (_trays)
        {
            foreach (var (queue, letter, canWait) in letters)
            {
                if (!_trays.TryGetValue(queue, out var tray))
                {
                    _trays[queue] = tray = new Tray(queue);
                    if (canWait)
                        _ = DispatchLaterAsync(tray);
                }
                _ = tray.Letters.TryAdd(letter); // Dropped when full, as if the bus had lost it.
                if (!canWait || tray.Letters.Weight >= EnvelopeWeight)
                    Dispatch(tray);
            }
        }
    }

    /// <summary>Ends when what was posted so far has been handed to the bus.</summary>
    public Task FlushAsync()
    {
        lock (_trays)
            return Task.WhenAll([.. _trays.Values.Select(Dispatch)]);
    }

    private Task Dispatch(Tray tray)
    {
        lock (_trays)
            return tray.Sending ??= Task.Run(() => EmptyAsync(tray));
    }

    private async Task DispatchLaterAsync(Tray tray)
    {
        await Task.Delay(Linger);
        await Dispatch(tray);
    }

    private async Task EmptyAsync(Tray tray)
    {
        while (TakeEnvelope(tray) is { } letters)
        {
            try
            {
                using var timeout = new CancellationTokenSource(SendTimeout);
                await transport.SendAsync(tray.Queue, letters, timeout.Token);
                _failing = false;
            }
            catch (Exception error)
            {
                if (!_failing)
                    LogNotSent(tray.Queue, error.Message);
                _failing = true;
            }
        }
    }

    private List<Letter>? TakeEnvelope(Tray tray)
    {
        lock (_trays)
        {
            if (tray.Letters.Take(EnvelopeWeight) is { Count: > 0 } letters)
                return letters;
            _trays.Remove(tray.Queue);
            return null;
        }
    }

    [LoggerMessage(LogLevel.Warning, "Cannot send to {Queue}, and says no more until a send works: {Reason}")]
    private partial void LogNotSent(string queue, string reason);

    private sealed record Tray(string Queue)
    {
        public WeighedQueue Letters { get; } = new(MaxWaitingWeight);

        public Task? Sending { get; set; }
    }
}
