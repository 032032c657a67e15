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
    Calls calls,
    StartGate gate,
    ILoggerFactory logs
) : BackgroundService, IReadiness
{
    private const int HeartbeatsPerTick = 2;

    /// <summary>Services that start together always wait a little for each other.</summary>
    private const int TriesBeforeSayingSo = 20;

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

    private volatile Func<string?> _waitsFor = () => "the start of a service";
    private string? _lastLoggedCause;
    private int _triesNotYet;

    /// <summary>Null while the database hears this replica and each of its slots is listening.</summary>
    public string? WaitsFor => _waitsFor();

    private string Postgres => _lastLoggedCause is { } cause ? $"PostgreSQL ({cause})" : "PostgreSQL";

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        var watching = database.Connections.WatchAsync(stoppingToken);
        try
        {
            await JoinAndServeAsync(stoppingToken);
            await watching;
        }
        catch (SettingException wrong)
        {
            gate.Refuse(wrong);
        }
    }

    private static async Task StopAsync(Slot slot, bool drain)
    {
        using (slot)
            await slot.StopAsync(drain);
    }

    private async Task JoinAndServeAsync(CancellationToken stopping)
    {
        using var queries = new QueryRunner(definition.ConcurrentQueries, database, _log);
        using var heartbeat = new PeriodicTimer(Leases.HeartbeatInterval);
        var leases = new Leases(database, settings.Replica);
        var service = new ServiceContext(
            definition,
            settings.Replica,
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
            foreach (var step in StepsToJoin(leases))
            {
                while (!await TryAsync(step, Timeout.InfiniteTimeSpan, stopping))
                    await heartbeat.WaitForNextTickAsync(stopping);
            }
            gate.Pass();

            for (var beat = 1L; ; beat++)
            {
                await TryAsync(cancel => BalanceAsync(service, cancel), HeartbeatTimeout, stopping);
                if (beat % HeartbeatsPerTick == 0)
                    TickSlots();
                await heartbeat.WaitForNextTickAsync(stopping);
            }
        }
        catch (OperationCanceledException) when (stopping.IsCancellationRequested)
        {
            await LeaveAsync(leases);
        }
    }

    private IEnumerable<Func<CancellationToken, Task>> StepsToJoin(Leases leases)
    {
        _waitsFor = () => $"{database.Service}'s migration in {Postgres}";
        yield return cancel => Migrations.ApplyAsync(database, cancel);

        _waitsFor = () => "the check of the hub's seed and name";
        yield return new IdentityCheck(definition, database, settings, calls).RequireAsync;

        _waitsFor = () => Postgres;
        yield return leases.JoinAsync;
    }

    private async Task LeaveAsync(Leases leases)
    {
        _waitsFor = () => "nothing, since it is stopping";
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
        var held = await service.Leases.HeartbeatAsync(serves: bus.WaitsFor is null, cancel);
        StopSlotsNotKept(held);
        await StartNewSlotsAsync(held, service, cancel);
        await RecordQueuesAsync(held, service.Leases, cancel);

        var slots = _slots.Values.ToList();
        _waitsFor = () => WaitOf(service.Leases, slots);
    }

    private string? WaitOf(Leases leases, List<Slot> slots)
    {
        if (!leases.IsAlive)
            return Postgres;
        return slots.TrueForAll(slot => slot.IsListening) ? null : "the queues of its slots";
    }

    private async Task RecordQueuesAsync(List<HeldLease> held, Leases leases, CancellationToken cancel)
    {
        foreach (var (lease, _, recorded) in held)
        {
            if (_slots.GetValueOrDefault(lease)?.Listener is not { } listener)
                continue;

            listener.LeasedQueue = recorded;
            if (listener.HasMoved && listener.Queue != recorded && bus.IsListening(listener))
                await leases.RecordQueueAsync(lease, listener.Queue, cancel);
        }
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
            var stillOurs = held.Find(ours => ours.Lease == lease);
            if (stillOurs is { Keep: true })
                continue;

            // A slot whose lease is lost must stop at once, since another replica may be running it already.
            _slots.Remove(lease);
            _handovers[lease] = StopAsync(slot, drain: stillOurs is not null);
        }
    }

    private async Task StartNewSlotsAsync(List<HeldLease> held, ServiceContext service, CancellationToken cancel)
    {
        List<Partition>? initialPartitions = null;
        foreach (var ours in held)
        {
            var lease = ours.Lease;

            // A slot must not run twice in one process, so a new lease waits until the old one's partitions have
            // stopped.
            var isStopping = _handovers.Keys.Any(old => old.Slot == lease.Slot);
            if (_slots.ContainsKey(lease) || isStopping)
                continue;

            if (ours.Keep)
            {
                initialPartitions ??= await InitialPartitionsAsync(cancel);
                _slots[lease] = new Slot(ours, service, bus, initialPartitions);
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

    /// <summary>
    /// False if the step failed or ran out of time. It throws only when the process is stopping, or cannot run with its
    /// settings.
    /// </summary>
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
        catch (NotYetException notYet)
        {
            if (++_triesNotYet == TriesBeforeSayingSo)
                LogWaiting(database.Service, notYet.Message);
            return false;
        }
        catch (Exception error) when (error is not SettingException)
        {
            stopping.ThrowIfCancellationRequested();
            var cause = error.GetBaseException().Message;
            if (cause != _lastLoggedCause)
                LogNoDatabase(database.Service, cause);
            _lastLoggedCause = cause;
            return false;
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Service} waits for {What}.")]
    private partial void LogWaiting(Service service, string what);

    [LoggerMessage(LogLevel.Warning, "{Service} cannot use its database and keeps trying: {Cause}")]
    private partial void LogNoDatabase(Service service, string cause);
}
