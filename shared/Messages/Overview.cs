namespace Tallyway.Messages;

/// <summary>Any partition answers it, and any slot.</summary>
[Named("partition.inspect")]
public sealed record Inspect : Request<Inspected>;

/// <param name="Behind">How many events its sources are known to have that it has not observed.</param>
[Named("partition.inspected")]
public sealed record Inspected(long Behind, int Pending, int Stuck) : Message
{
    /// <summary>Only in the answer of a slot.</summary>
    public SlotHolder? Holder { get; init; }
}

/// <param name="Format">The format of the data that the replica's code writes.</param>
/// <param name="Partitions">Those that are running in the slot.</param>
public sealed record SlotHolder(string Replica, int Format, IReadOnlyList<string> Partitions);

[Named("payments.get_pace")]
public sealed record GetPace : Request<Pace>;

/// <summary>The last minute of an asset's payments.</summary>
/// <param name="Settled">In each whole second, the oldest first.</param>
/// <param name="Milliseconds">From acceptance to verdict, for up to a thousand of the latest.</param>
[Named("payments.pace")]
public sealed record Pace(IReadOnlyList<int> Settled, IReadOnlyList<int> Failed, IReadOnlyList<double> Milliseconds)
    : Message;

[Named("channel.list_disputes")]
public sealed record ListDisputes : Request<DisputeList>;

/// <param name="Until">When the state on the chain becomes final.</param>
public sealed record Dispute(string Channel, IReadOnlyList<string> Accounts, string? WaitsFor, DateTimeOffset? Until);

[Named("channel.disputes")]
public sealed record DisputeList(IReadOnlyList<Dispute> Items) : Message;

/// <summary>The lines nearest to an account, or to the one with the most lines.</summary>
/// <param name="OwnOnly">None but the account's own.</param>
[Named("line.list_near")]
public sealed record ListLinesNear(string? Account, int Limit, bool OwnOnly) : Request<Neighbourhood>;

/// <param name="Total">How many lines there are to choose from.</param>
[Named("line.neighbourhood")]
public sealed record Neighbourhood(string? Centre, IReadOnlyList<Line> Lines, int Total) : Message;
