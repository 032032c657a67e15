using Microsoft.Extensions.Hosting;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>One running copy of a service. With each heartbeat it starts the slots that it has gained and hands over those it should not keep.</summary>
internal sealed partial class Replica(
    ServiceDefinition definition,
    Database database,
    Instruments instruments,
    Settings settings,
    Transport transport,
    Post post,
    ILoggerFactory logs
) : BackgroundService, IReadiness
{
    private readonly ILogger _log = logs.CreateLogger($"Tallyway.{database.Service}");
    private readonly int _snapshotEvery = settings.Number("TALLY_SNAPSHOT_EVERY", 100_000, 1, int.MaxValue);
    private readonly Dictionary<Lease, Slot> _slots = [];
    private readonly Dictionary<Lease, Task> _handovers = [];
    private volatile Func<bool> _isReady = () => false;
    private string? _trouble;

    /// <summary>True while the database hears this replica and each of its slots is listening.</summary>
    public bool IsReady => _isReady();

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        using var queries = new QueryLane(definition.ConcurrentQueries, database, _log);
        using var heartbeat = new PeriodicTimer(Leases.HeartbeatInterval);
        var service = new ServiceContext(
            definition,
            database,
            new Leases(database, settings.Replica),
            post,
            queries,
            _snapshotEvery,
            instruments,
            _log
        );
        try
        {
            while (!await TryAsync(cancel => JoinAsync(service, cancel), Timeout.InfiniteTimeSpan, stoppingToken))
                await heartbeat.WaitForNextTickAsync(stoppingToken);
            for (var beat = 0L; ; beat++)
            {
                await TryAsync(cancel => BalanceAsync(service, cancel), TimeSpan.FromSeconds(3), stoppingToken);
                if (beat % 2 == 1)
                    _slots.Values.ToList().ForEach(slot => slot.Tick());
                await heartbeat.WaitForNextTickAsync(stoppingToken);
            }
        }
        catch (OperationCanceledException) when (stoppingToken.IsCancellationRequested)
        {
            _isReady = () => false;
            await Task.WhenAll([.. _handovers.Values, .. _slots.Values.Select(slot => StopAsync(slot, drain: true))]);
            await TryAsync(service.Leases.LeaveAsync, TimeSpan.FromSeconds(1), CancellationToken.None);
            await post.FlushAsync();
        }
    }

    private async Task JoinAsync(ServiceContext service, CancellationToken cancel)
    {
        await Migrations.ApplyAsync(database, cancel);
        await service.Leases.JoinAsync(cancel);
    }

    private static async Task<List<Partition>> FirstPartitionsAsync(ServiceContext service, CancellationToken cancel) =>
        [
            .. service.Definition.FixedPartitions,
            .. service.Definition.ResumesPartitions ? await PartitionStore.ListAsync(service.Database, cancel) : [],
        ];

    private async Task BalanceAsync(ServiceContext service, CancellationToken cancel)
    {
        // A handover runs beside the heartbeats, which keep its lease alive until its partitions have stopped.
        foreach (
            var lease in _handovers
                .Where(handover => handover.Value.IsCompleted)
                .Select(handover => handover.Key)
                .ToList()
        )
        {
            await service.Leases.ReleaseAsync(lease, cancel);
            _handovers.Remove(lease);
        }

        var held = await service.Leases.HeartbeatAsync(cancel);
        foreach (var (lease, slot) in _slots.Where(slot => !held.Contains((slot.Key, Keep: true))).ToList())
        {
            _slots.Remove(lease);
            _handovers[lease] = StopAsync(slot, drain: held.Contains((lease, Keep: false)));
        }
        List<Partition>? first = null;
        foreach (
            var (lease, keep) in held.Where(slot =>
                !_slots.ContainsKey(slot.Lease) && !_handovers.Keys.Any(old => old.Slot == slot.Lease.Slot)
            )
        )
        {
            if (keep)
            {
                _slots[lease] = new Slot(
                    lease,
                    service,
                    transport,
                    first ??= await FirstPartitionsAsync(service, cancel)
                );
            }
            else
            {
                _handovers[lease] = Task.CompletedTask;
            }
        }

        var slots = _slots.Values.ToList();
        _isReady = () => service.Leases.IsAlive && slots.TrueForAll(slot => slot.IsListening);
    }

    private static async Task StopAsync(Slot slot, bool drain)
    {
        using (slot)
            await slot.StopAsync(drain);
    }

    private async Task<bool> TryAsync(Func<CancellationToken, Task> step, TimeSpan limit, CancellationToken stopping)
    {
        using var cancel = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        cancel.CancelAfter(limit);
        try
        {
            await step(cancel.Token);
            _trouble = null;
            return true;
        }
        catch (Exception error)
        {
            stopping.ThrowIfCancellationRequested();
            var cause = error.GetBaseException().Message;
            if (cause != _trouble)
                LogNoDatabase(database.Service, cause);
            _trouble = cause;
            return false;
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Service} cannot use its database and keeps trying: {Cause}")]
    private partial void LogNoDatabase(Service service, string cause);
}
