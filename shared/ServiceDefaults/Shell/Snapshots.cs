using System.Text.Json;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>Starts a partition from its snapshot and its journal's tail, and keeps that tail short.</summary>
internal sealed partial class Snapshots(Address self, ServiceContext service, ILogger log)
{
    private Task _saving = Task.CompletedTask;
    private long _savedAt;

    public async Task<Machine> LoadAsync(PartitionStore store, TurnSpans spans, CancellationToken cancel)
    {
        var (core, snapshot) = await RestoreAsync(store, cancel);
        _savedAt = 0;
        await foreach (
            var recorded in service.Database.ReadJournalAsync(
                self.Partition,
                snapshot?.Version ?? 0,
                store.OpeningVersion,
                cancel
            )
        )
        {
            core.Apply(recorded.Event);
            _savedAt -= recorded.Event.Weigh();
        }

        // A writer's positions were committed with what it wrote. A mirror commits nothing, and has those of its snapshot.
        var positions = store.OpeningPositions.Count > 0 ? store.OpeningPositions : snapshot?.Positions ?? [];
        return new Machine(self, core, store.OpeningVersion, positions, incarnation: Guid.NewGuid(), spans);
    }

    /// <summary>Call between turns, when all that the core holds is committed. The writing goes on in the background.</summary>
    public void SaveIfDue(Machine machine, PartitionStore store, CancellationToken cancel)
    {
        if (
            machine.Core is not ISnapshotted core
            || machine.Progress - _savedAt < service.SnapshotEvery
            || !_saving.IsCompleted
        )
        {
            return;
        }
        var (state, version, positions) = (core.Snapshot(), machine.Version, machine.Positions);
        _savedAt = machine.Progress;
        _saving = Task.Run(
            async () =>
            {
                try
                {
                    await store.SaveSnapshotAsync(core.SnapshotFormat, version, positions, state, cancel);
                }
                catch (Exception error) when (!cancel.IsCancellationRequested)
                {
                    LogNotSaved(self, error.Message);
                }
            },
            cancel
        );
    }

    private async Task<(Core Core, Snapshot? From)> RestoreAsync(PartitionStore store, CancellationToken cancel)
    {
        var core = service.Definition.CreateCore(self);
        try
        {
            if (
                core is not ISnapshotted empty
                || await store.FindSnapshotAsync(empty.SnapshotFormat, cancel) is not { } snapshot
            )
            {
                return (core, null);
            }
            empty.Restore(snapshot.State);
            return (core, snapshot);
        }
        catch (Exception error) when (error is JsonException or InvalidDataException)
        {
            LogUnreadable(self, error.Message);
            return (service.Definition.CreateCore(self), null);
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Partition} could not save its snapshot: {Reason}")]
    private partial void LogNotSaved(Address partition, string reason);

    [LoggerMessage(LogLevel.Warning, "{Partition} cannot read its snapshot and starts from the journal: {Reason}")]
    private partial void LogUnreadable(Address partition, string reason);
}
