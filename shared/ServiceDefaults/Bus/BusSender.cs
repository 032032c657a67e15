namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Sends deliveries in order for each queue. Whatever piles up while one envelope is on its way goes into the next, so
/// a lone message leaves at once and a busy hub batches by itself.
/// </summary>
internal sealed partial class BusSender(MessageBus bus, ILogger<BusSender> log)
{
    private const int EnvelopeWeight = 500;
    private const int MaxWaitingWeight = 500_000;

    private static readonly TimeSpan SendTimeout = TimeSpan.FromSeconds(5);

    /// <summary>
    /// How long a delivery that nobody waits for may be held, so that others can share its envelope. This keeps the
    /// followers of a journal from competing with each lone payment for the cores and the disk. It does not delay a
    /// query, because the answer to the query's probe takes such deliveries along.
    /// </summary>
    private static readonly TimeSpan Linger = TimeSpan.FromMilliseconds(100);

    /// <summary>By the name of the queue. A backlog exists only while it has something to send.</summary>
    private readonly Dictionary<string, Backlog> _backlogs = [];

    private volatile bool _isFailing;

    public void Send(params IEnumerable<Outgoing> outgoing)
    {
        lock (_backlogs)
        {
            foreach (var (queue, delivery, canWait) in outgoing)
            {
                var backlog = _backlogs.GetValueOrDefault(queue) ?? AddBacklog(queue, canWait);

                // A full backlog drops the delivery, as if the bus had lost it.
                backlog.Deliveries.TryAdd(delivery);
                if (!canWait || backlog.Deliveries.Weight >= EnvelopeWeight)
                    StartSending(backlog);
            }
        }
    }

    /// <summary>Ends when all that was sent so far has been handed to the bus.</summary>
    public Task FlushAsync()
    {
        lock (_backlogs)
            return Task.WhenAll([.. _backlogs.Values.Select(StartSending)]);
    }

    private Backlog AddBacklog(string queue, bool canWait)
    {
        var backlog = new Backlog(queue);
        _backlogs[queue] = backlog;
        if (canWait)
            _ = StartSendingLaterAsync(backlog);
        return backlog;
    }

    private Task StartSending(Backlog backlog)
    {
        lock (_backlogs)
        {
            backlog.Sending ??= Task.Run(() => SendAllAsync(backlog));
            return backlog.Sending;
        }
    }

    private async Task StartSendingLaterAsync(Backlog backlog)
    {
        await Task.Delay(Linger);
        await StartSending(backlog);
    }

    private async Task SendAllAsync(Backlog backlog)
    {
        while (TakeEnvelopeful(backlog) is { } deliveries)
        {
            try
            {
                using var timeout = new CancellationTokenSource(SendTimeout);
                await bus.SendAsync(backlog.Queue, deliveries, timeout.Token);
                _isFailing = false;
            }
            catch (Exception error)
            {
                if (!_isFailing)
                    LogNotSent(backlog.Queue, error.Message);
                _isFailing = true;
            }
        }
    }

    /// <summary>Null once the backlog is empty, which also removes it.</summary>
    private List<Delivery>? TakeEnvelopeful(Backlog backlog)
    {
        lock (_backlogs)
        {
            var deliveries = backlog.Deliveries.Take(EnvelopeWeight);
            if (deliveries.Count > 0)
                return deliveries;

            _backlogs.Remove(backlog.Queue);
            return null;
        }
    }

    [LoggerMessage(LogLevel.Warning, "Cannot send to {Queue}, and says no more until a send works: {Reason}")]
    private partial void LogNotSent(string queue, string reason);

    private sealed record Backlog(string Queue)
    {
        public WeighedQueue Deliveries { get; } = new(MaxWaitingWeight);

        public Task? Sending { get; set; }
    }
}
