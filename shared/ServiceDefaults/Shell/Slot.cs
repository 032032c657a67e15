using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>What the partitions of one service share within a process.</summary>
/// <param name="SnapshotEvery">The weight of events between two snapshots of a partition.</param>
internal sealed record ServiceContext(
    ServiceDefinition Definition,
    Database Database,
    Leases Leases,
    Post Post,
    QueryLane Queries,
    int SnapshotEvery,
    Instruments Instruments,
    ILogger Log
)
{
    public PartitionMetrics Metrics { get; } = new(Instruments.Meter);

    public Action<Event>? Measure { get; } = Definition.Measure?.Invoke(Instruments.Meter);
}

/// <summary>A slot that this replica holds: it listens on the slot's queue and runs a partition for each address that gets mail.</summary>
internal sealed class Slot : IDisposable
{
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(2);

    private readonly Dictionary<Partition, PartitionRunner> _runners = [];
    private readonly CancellationTokenSource _abort = new();
    private readonly ServiceContext _service;
    private readonly Lease _lease;
    private readonly Listener _listener;
    private bool _stopped;

    /// <param name="first">Those of these that belong to the slot start without waiting for mail.</param>
    public Slot(Lease lease, ServiceContext service, Transport transport, IEnumerable<Partition> first)
    {
        (_lease, _service) = (lease, service);
        foreach (var partition in first.Where(partition => Slots.Of(partition) == lease.Slot))
            RunnerOf(partition);
        _listener = transport.Listen(Slots.QueueOf(service.Database.Service, lease.Slot), lease.Epoch, Receive);
    }

    public bool IsListening => _listener.IsListening();

    public void Tick()
    {
        lock (_runners)
        {
            foreach (var runner in _runners.Values)
                runner.Deliver(new Letter(new Tick()));
        }
    }

    /// <summary>Stops taking mail and, if the lease is still ours, finishes what was taken. The rest waits in the queue for the successor.</summary>
    public async Task StopAsync(bool drain)
    {
        using (var patience = new CancellationTokenSource(DrainTime))
        {
            await _listener
                .StopAsync(patience.Token)
                .WaitAsync(patience.Token)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        _abort.CancelAfter(drain ? DrainTime : TimeSpan.Zero);
        lock (_runners)
            _stopped = true;
        await Task.WhenAll(_runners.Values.Select(runner => runner.StopAsync()));
        await _abort.CancelAsync();
    }

    public void Dispose() => _abort.Dispose();

    private void Receive(IReadOnlyList<Letter> letters)
    {
        lock (_runners)
        {
            foreach (var mail in letters.GroupBy(letter => letter.To))
            {
                if (mail.Key is { } partition && !_stopped)
                    RunnerOf(partition).Deliver(mail);
            }
        }
    }

    private PartitionRunner RunnerOf(Partition partition)
    {
        if (!_runners.TryGetValue(partition, out var runner))
        {
            _runners[partition] = runner = new PartitionRunner(
                new Address(_service.Database.Service, partition),
                _lease,
                _service,
                _abort.Token
            );
        }
        return runner;
    }
}
