using System.Threading.Channels;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>The deliveries that wait for a partition. It never blocks a sender: when it is full, it refuses.</summary>
/// <param name="gathersFeeds">See <see cref="ServiceDefinition.GathersFeeds"/>.</param>
internal sealed class Mailbox(bool gathersFeeds)
{
    /// <summary>A follower that falls further behind than this reads the rest from the journal.</summary>
    private const int Capacity = 100_000;

    private readonly int _batchWeight = gathersFeeds ? 12_000 : 1_000;
    private readonly WeighedQueue _deliveries = new(Capacity);
    private readonly Channel<bool> _wakeUps = Channel.CreateBounded<bool>(1);

    /// <summary>Something has queued that should not wait for more.</summary>
    private bool _isDue;

    public int Weight => _deliveries.Weight;

    /// <summary>
    /// Adds deliveries in one step, so that they are taken in one batch. Gives those that did not fit.
    /// </summary>
    public List<Delivery> Add(params IEnumerable<Delivery> deliveries)
    {
        var refused = new List<Delivery>();
        lock (_deliveries)
        {
            foreach (var delivery in deliveries)
            {
                if (!_deliveries.TryAdd(delivery))
                    refused.Add(delivery);
                if (!CanWait(delivery) || _deliveries.Weight >= _batchWeight)
                    _isDue = true;
            }

            if (_isDue)
                _wakeUps.Writer.TryWrite(true);
        }

        return refused;
    }

    public void Close() => _wakeUps.Writer.TryComplete();

    /// <summary>Whatever has queued, without waiting for more. Null once the mailbox is closed and empty.</summary>
    public async ValueTask<List<Delivery>?> TakeAsync(CancellationToken cancel)
    {
        var isOpen = true;
        while (true)
        {
            _wakeUps.Reader.TryRead(out _);
            var batch = TakeBatch(evenIfNotDue: !isOpen);
            if (batch.Count > 0)
                return batch;
            if (!isOpen)
                return null;

            isOpen = await _wakeUps.Reader.WaitToReadAsync(cancel);
        }
    }

    /// <summary>
    /// A page of a replay cannot wait, because the next is asked for only when this one has been read.
    /// </summary>
    private bool CanWait(Delivery delivery) => gathersFeeds && delivery.Body is Feed { Behind: 0 };

    private List<Delivery> TakeBatch(bool evenIfNotDue)
    {
        lock (_deliveries)
        {
            var batch = _isDue || evenIfNotDue ? _deliveries.Take(_batchWeight) : [];
            if (_deliveries.Weight == 0)
                _isDue = false;
            return batch;
        }
    }
}
