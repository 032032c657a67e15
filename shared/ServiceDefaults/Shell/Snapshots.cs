using System.Text.Json;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>Starts a partition from its snapshot and its journal's tail, and keeps that tail short.</summary>
internal sealed partial class Snapshots(Address self, ServiceContext service, ILogger log)
{
    private Task _saving = Task.CompletedTask;

    /// <summary>
    /// The processor's progress at the last snapshot. It is negative after a start that had to read a tail.
    /// </summary>
    private long _progressAtSnapshot;

    public async Task<BatchProcessor> LoadAsync(PartitionStore store, BatchSpans spans, CancellationToken cancel)
    {
        var (core, snapshot) = await RestoreAsync(store, cancel);
        var tail = service.Database.ReadJournalAsync(
            self.Partition,
            after: snapshot?.Version ?? 0,
            through: store.OpeningVersion,
            only: null,
            cancel
        );
        var tailWeight = 0L;
        await foreach (var recorded in tail)
        {
            core.Apply(recorded.Event);
            tailWeight += recorded.Event.Weigh();
        }

        _progressAtSnapshot = -tailWeight;

        // A core that writes because of its sources committed its positions with what it wrote. One that only mirrors
        // them commits nothing, and goes on from the positions of its snapshot.
        var positions = store.OpeningPositions.Count > 0 ? store.OpeningPositions : snapshot?.Positions ?? [];
        return new BatchProcessor(self, core, store.OpeningVersion, positions, incarnation: Guid.NewGuid(), spans);
    }

    /// <summary>
    /// Call it between batches, when all that the core holds is committed. The writing goes on in the background.
    /// </summary>
    public void SaveIfDue(BatchProcessor processor, PartitionStore store, CancellationToken cancel)
    {
        var isDue = processor.Progress - _progressAtSnapshot >= service.SnapshotEvery;
        if (processor.Core is not ISnapshotted core || !isDue || !_saving.IsCompleted)
            return;

        // All three are read before the next batch can change them.
        var state = core.Snapshot();
        var version = processor.Version;
        var positions = processor.Positions;
        _progressAtSnapshot = processor.Progress;
        _saving = Task.Run(SaveAsync, cancel);

        async Task SaveAsync()
        {
            try
            {
                await store.SaveSnapshotAsync(core.SnapshotFormat, version, positions, state, cancel);
            }
            catch (Exception error) when (!cancel.IsCancellationRequested)
            {
                LogNotSaved(self, error.Message);
            }
        }
    }

    private async Task<(Core Core, Snapshot? From)> RestoreAsync(PartitionStore store, CancellationToken cancel)
    {
        var core = service.Definition.CreateCore(self);
        if (core is not ISnapshotted snapshotted)
            return (core, null);

        try
        {
            var snapshot = await store.FindSnapshotAsync(snapshotted.SnapshotFormat, cancel);
            if (snapshot is not null)
                snapshotted.Restore(snapshot.State);
            return (core, snapshot);
        }
        catch (Exception error) when (error is JsonException or InvalidDataException)
        {
            // The first core may be half filled, so a new one reads the whole journal.
            LogUnreadable(self, error.Message);
            return (service.Definition.CreateCore(self), null);
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Partition} could not save its snapshot: {Reason}")]
    private partial void LogNotSaved(Address partition, string reason);

    [LoggerMessage(LogLevel.Warning, "{Partition} cannot read its snapshot and starts from the journal: {Reason}")]
    private partial void LogUnreadable(Address partition, string reason);
}
