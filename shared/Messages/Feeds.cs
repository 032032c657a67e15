namespace Tallyway.Messages;

/// <summary>An event with its place in its journal, counted from 1.</summary>
public sealed record Recorded(long Version, Event Event);

/// <summary>Asks a journal for what comes after a version, and then for every new event.</summary>
/// <param name="Only">The names of the events wanted, or null for all.</param>
[Named("feed.follow")]
public sealed record Follow(Address Follower, long After, IReadOnlyList<string>? Only) : Message;

/// <summary>The wanted events of a journal, after one version and through another.</summary>
/// <param name="Behind">
/// How many events the journal has beyond these. If any, the follower must ask for the next page.
/// </param>
[Named("feed.events")]
public sealed record Feed(Address Source, long After, long Through, IReadOnlyList<Recorded> Events, long Behind = 0)
    : Message
{
    public override int Weigh() => Math.Max(1, Events.Sum(recorded => recorded.Event.Weigh()));
}

/// <summary>
/// Asks for the next page of a journal. It is for a reader that is not a partition, and so is sent no feeds.
/// </summary>
/// <param name="After">Null to learn only how far the journal has got.</param>
[Named("feed.read")]
public sealed record ReadJournal(long? After, IReadOnlyList<string>? Only = null) : Request<Feed>;

/// <summary>Asks how far a journal has got.</summary>
/// <param name="Barrier">Comes back with the answer. Empty if no message is held for it.</param>
[Named("feed.probe")]
public sealed record Probe(Address Follower, Guid Barrier) : Message;

/// <summary>The answer to a <see cref="Probe"/>.</summary>
/// <param name="Pushing">
/// Whether the source sends this follower its new events. It forgets that when it restarts.
/// </param>
[Named("feed.head")]
public sealed record Head(Address Source, Guid Barrier, long Version, bool Pushing) : Message;

/// <summary>Answered once a partition has caught up with its sources.</summary>
[Named("partition.catch_up")]
public sealed record CatchUp : Request<Done>, IFresh;

/// <summary>Starts a partition that is not running. Any message does that; this one does nothing else.</summary>
[Named("partition.wake")]
public sealed record Wake : Message;

/// <summary>Reaches each running partition when it starts, and then once a second.</summary>
[Named("partition.tick")]
public sealed record Tick(bool First = false) : Message;
