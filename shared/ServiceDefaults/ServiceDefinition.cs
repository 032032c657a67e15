using System.Diagnostics.Metrics;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Shell;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults;

/// <summary>All that the shell needs to know to run a service.</summary>
public sealed record ServiceDefinition(Func<Address, Core> CreateCore)
{
    /// <summary>It must then be the seed that the hub's data was made with.</summary>
    public bool UsesSeed { get; init; }

    /// <summary>It must then be the name that the hub's peers know.</summary>
    public bool UsesHubName { get; init; }

    /// <summary>
    /// Looks for both in the service's own data, given the name that it last ran under. Without this, the directory is
    /// asked.
    /// </summary>
    public Func<Database, string?, CancellationToken, Task<HubEvidence>>? RecallHub { get; init; }

    /// <summary>Partitions that exist from the start. The others start with their first message.</summary>
    public IReadOnlyList<Partition> FixedPartitions { get; init; } = [];

    /// <summary>
    /// Partitions that have run before start at once too, so that they load beside the directory instead of after it.
    /// </summary>
    public bool ResumesPartitions { get; init; }

    /// <summary>Turns all the <see cref="Decision.Rows"/> of one commit into statements.</summary>
    public Func<Partition, IReadOnlyList<object>, IEnumerable<Sql>> WriteRows { get; init; } = (_, _) => [];

    /// <summary>
    /// Hands the rows of a batch to the world outside, before the commit. So each goes out at least once.
    /// </summary>
    public Func<IReadOnlyList<object>, CancellationToken, Task>? ExportRows { get; init; }

    /// <summary>Carries out an effect after its commit. It must not block, and an effect can be lost.</summary>
    public Action<object>? Perform { get; init; }

    /// <summary>Is told of each partition that this replica no longer runs.</summary>
    public Action<Address>? Stopped { get; init; }

    /// <summary>Makes the service's own metrics, which are then told of each event that it commits.</summary>
    public Func<Meter, Action<Event>>? Measure { get; init; }

    /// <summary>
    /// For a read model: events wait for the next tick or query, and are then written in large batches. Most payments
    /// begin and
    /// end within one such batch, and so cost one write instead of two.
    /// </summary>
    public bool GathersFeeds { get; init; }

    /// <summary>How many of its <see cref="Query"/> runs may go on at once.</summary>
    public int ConcurrentQueries { get; init; } = 1;
}
