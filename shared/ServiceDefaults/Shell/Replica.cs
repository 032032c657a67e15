using Microsoft.Extensions.Hosting;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// One running copy of a service. With each heartbeat it starts the slots that it has gained, and hands over those that
/// it should not keep.
/// </summary>
internal sealed partial class Replica(
    ServiceDefinition definition,
    Database database,
    Instruments instruments,
    Settings settings,
    MessageBus bus,
    BusSender sender,
    ILoggerFactory logs
) : BackgroundService, IReadiness
{
    private const int HeartbeatsPerTick = 2;

    private static readonly TimeSpan HeartbeatTimeout = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan LeaveTimeout = TimeSpan.FromSeconds(1);

    private readonly ILogger _log = logs.CreateLogger($"Tallyway.{database.Service}");
    private readonly int _snapshotEvery = settings.Number(
        "TALLY_SNAPSHOT_EVERY",
        fallback: 100_000,
        min: 1,
        max: int.MaxValue
    );
    private readonly Dictionary<Lease, Slot> _slots = [];

    /// <summary>
    /// Slots that are stopping. The heartbeats keep each one's lease alive until its partitions have stopped.
    /// </summary>
    private readonly Dictionary<Lease, Task> _handovers = [];

    private volatile Func<bool> _isReady = () => false;
    private string? _lastLoggedCause;

    /// <summary>True while the database hears this replica and each of its slots is listening.</summary>
    public bool IsReady => _isReady();

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var queries = new QueryRunner(definition.ConcurrentQueries, database, _log);
        using var heartbeat = new PeriodicTimer(Leases.HeartbeatInterval);
        var leases = new Leases(database, settings.Replica);
        var service = new ServiceContext(
            definition,
            database,
            leases,
            sender,
            queries,
            _snapshotEvery,
            instruments,
            _log
        );
        try
        {
            while (!await TryAsync(cancel => JoinAsync(leases, cancel), Timeout.InfiniteTimeSpan, stoppingToken))
                await heartbeat.WaitForNextTickAsync(stoppingToken);

            for (var beat = 1L; ; beat++)
            {
                await TryAsync(cancel => BalanceAsync(service, cancel), HeartbeatTimeout, stoppingToken);
                if (beat % HeartbeatsPerTick == 0)
                    TickSlots();
                await heartbeat.WaitForNextTickAsync(stoppingToken);
            }
        }
        catch (OperationCanceledException) when (stoppingToken.IsCancellationRequested)
        {
            await LeaveAsync(leases);
        }
    }

    private static async Task StopAsync(Slot slot, bool drain)
    {
        using (slot)
            await slot.StopAsync(drain);
    }

    private async Task JoinAsync(Leases leases, CancellationToken cancel)
    {
        await Migrations.ApplyAsync(database, cancel);
        await leases.JoinAsync(cancel);
    }

    private async Task LeaveAsync(Leases leases)
    {
        _isReady = () => false;
        await Task.WhenAll([.. _handovers.Values, .. _slots.Values.Select(slot => StopAsync(slot, drain: true))]);
        await TryAsync(leases.LeaveAsync, LeaveTimeout, CancellationToken.None);
        await sender.FlushAsync();
    }

    private void TickSlots()
    {
        foreach (var slot in _slots.Values)
            slot.Tick();
    }

    private async Task BalanceAsync(ServiceContext service, CancellationToken cancel)
    {
        await ReleaseHandedOverAsync(service.Leases, cancel);
        var held = await service.Leases.HeartbeatAsync(cancel);
        StopSlotsNotKept(held);
        await StartNewSlotsAsync(held, service, cancel);

        var slots = _slots.Values.ToList();
        _isReady = () => service.Leases.IsAlive && slots.TrueForAll(slot => slot.IsListening);
    }

    private async Task ReleaseHandedOverAsync(Leases leases, CancellationToken cancel)
    {
        foreach (var (lease, _) in _handovers.Where(handover => handover.Value.IsCompleted).ToList())
        {
            await leases.ReleaseAsync(lease, cancel);
            _handovers.Remove(lease);
        }
    }

    private void StopSlotsNotKept(List<HeldLease> held)
    {
        foreach (var (lease, slot) in _slots.ToList())
        {
            if (held.Contains(new HeldLease(lease, Keep: true)))
                continue;

            // A slot whose lease is lost must stop at once, since another replica may be running it already.
            var isStillOurs = held.Contains(new HeldLease(lease, Keep: false));
            _slots.Remove(lease);
            _handovers[lease] = StopAsync(slot, drain: isStillOurs);
        }
    }

    private async Task StartNewSlotsAsync(List<HeldLease> held, ServiceContext service, CancellationToken cancel)
    {
        List<Partition>? initialPartitions = null;
        foreach (var (lease, keep) in held)
        {
            // A slot must not run twice in one process, so a new lease waits until the old one's partitions have
            // stopped.
            var isStopping = _handovers.Keys.Any(old => old.Slot == lease.Slot);
            if (_slots.ContainsKey(lease) || isStopping)
                continue;

            if (keep)
            {
                initialPartitions ??= await InitialPartitionsAsync(cancel);
                _slots[lease] = new Slot(lease, service, bus, initialPartitions);
            }
            else
            {
                _handovers[lease] = Task.CompletedTask;
            }
        }
    }

    private async Task<List<Partition>> InitialPartitionsAsync(CancellationToken cancel)
    {
        var resumed = definition.ResumesPartitions ? await PartitionStore.ListAsync(database, cancel) : [];
        return [.. definition.FixedPartitions, .. resumed];
    }

    /// <summary>False if the step failed or ran out of time. It throws only when the process is stopping.</summary>
    private async Task<bool> TryAsync(Func<CancellationToken, Task> step, TimeSpan limit, CancellationToken stopping)
    {
        using var cancel = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        cancel.CancelAfter(limit);
        try
        {
            await step(cancel.Token);
            _lastLoggedCause = null;
            return true;
        }
        catch (Exception error)
        {
            stopping.ThrowIfCancellationRequested();
            var cause = error.GetBaseException().Message;
            if (cause != _lastLoggedCause)
                LogNoDatabase(database.Service, cause);
            _lastLoggedCause = cause;
            return false;
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Service} cannot use its database and keeps trying: {Cause}")]
    private partial void LogNoDatabase(Service service, string cause);
}
