using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>What the partitions of one service share within a process.</summary>
/// <param name="SnapshotEvery">The weight of events between two snapshots of a partition.</param>
internal sealed record ServiceContext(
    ServiceDefinition Definition,
    string Replica,
    Database Database,
    Leases Leases,
    BusSender Sender,
    QueryRunner Queries,
    int SnapshotEvery,
    Instruments Instruments,
    ILogger Log
)
{
    public PartitionMetrics Metrics { get; } = new(Instruments.Meter);

    public Action<Event>? Measure { get; } = Definition.Measure?.Invoke(Instruments.Meter);

    public void Perform(object effect)
    {
        var perform = Definition.Perform ?? throw new InvalidOperationException("The service has no effects.");
        perform(effect);
    }
}
