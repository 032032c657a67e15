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
    private readonly MessageBus _bus;
    private bool _isStopped;

    /// <param name="initialPartitions">Those that belong to this slot start without waiting for a message.</param>
    public Slot(HeldLease held, ServiceContext service, MessageBus bus, IEnumerable<Partition> initialPartitions)
    {
        _lease = held.Lease;
        _service = service;
        _bus = bus;
        foreach (var partition in initialPartitions.Where(partition => Slots.Of(partition) == _lease.Slot))
            GetOrStartRunner(partition);
        Listener = new Listener(
            Slots.QueueOf(service.Database.Service, _lease.Slot),
            _lease.Epoch,
            held.Queue,
            Receive
        );
        bus.Listen(Listener);
    }

    public Listener Listener { get; }

    public bool IsListening => _bus.IsListening(Listener);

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
            await _bus.StopListeningAsync(Listener, timeout.Token)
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
                else
                    Describe(forOnePartition);
            }
        }
    }

    /// <summary>A question for no partition is about the slot itself.</summary>
    private void Describe(IEnumerable<Delivery> questions)
    {
        var holder = new SlotHolder(_service.Replica, DataFormat.Current, [.. _runners.Keys.Select(key => key.Name)]);
        var answer = new Inspected(Behind: 0, Pending: 0, Stuck: 0) { Holder = holder };
        var callers = questions.Select(question => question.ReplyTo).OfType<ReturnAddress>();
        _service.Sender.Send(callers.Select(caller => Outgoing.Answer(caller, answer)));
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
