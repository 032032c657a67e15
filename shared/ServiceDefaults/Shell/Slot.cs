using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// A slot that this replica holds. It listens on the slot's queue, and runs each partition that gets a message.
/// </summary>
internal sealed class Slot : IDisposable
{
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(2);

    private readonly Dictionary<Partition, PartitionRunner> _runners = [];
    private readonly CancellationTokenSource _abort = new();
    private readonly ServiceContext _service;
    private readonly Lease _lease;
    private readonly Listener _listener;
    private bool _isStopped;

    /// <param name="initialPartitions">Those that belong to this slot start without waiting for a message.</param>
    public Slot(Lease lease, ServiceContext service, MessageBus bus, IEnumerable<Partition> initialPartitions)
    {
        _lease = lease;
        _service = service;
        foreach (var partition in initialPartitions.Where(partition => Slots.Of(partition) == lease.Slot))
            GetOrStartRunner(partition);
        _listener = bus.Listen(Slots.QueueOf(service.Database.Service, lease.Slot), lease.Epoch, Receive);
    }

    public bool IsListening => _listener.IsListening();

    public void Tick()
    {
        lock (_runners)
        {
            foreach (var runner in _runners.Values)
                runner.Deliver(new Delivery(new Tick()));
        }
    }

    /// <summary>Stops taking messages. Those not yet taken wait in the queue for the slot's next holder.</summary>
    /// <param name="drain">
    /// The lease is still ours, so the messages that were taken get some time to be finished.
    /// </param>
    public async Task StopAsync(bool drain)
    {
        using (var timeout = new CancellationTokenSource(DrainTime))
        {
            await _listener
                .StopAsync(timeout.Token)
                .WaitAsync(timeout.Token)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        _abort.CancelAfter(drain ? DrainTime : TimeSpan.Zero);
        lock (_runners)
            _isStopped = true;
        await Task.WhenAll(_runners.Values.Select(runner => runner.StopAsync()));
        await _abort.CancelAsync();
    }

    public void Dispose() => _abort.Dispose();

    private void Receive(IReadOnlyList<Delivery> deliveries)
    {
        lock (_runners)
        {
            if (_isStopped)
                return;

            foreach (var forOnePartition in deliveries.GroupBy(delivery => delivery.To))
            {
                if (forOnePartition.Key is { } partition)
                    GetOrStartRunner(partition).Deliver(forOnePartition);
            }
        }
    }

    private PartitionRunner GetOrStartRunner(Partition partition)
    {
        if (_runners.TryGetValue(partition, out var running))
            return running;

        var started = new PartitionRunner(
            new Address(_service.Database.Service, partition),
            _lease,
            _service,
            _abort.Token
        );
        _runners[partition] = started;
        return started;
    }
}
