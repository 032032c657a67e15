namespace Tallyway.ServiceDefaults.Cores;

/// <summary>
/// The business logic of one partition. A core has no clock, randomness, socket or database: it is told what happened
/// and
/// returns a <see cref="Decision"/>. The shell calls it from one thread, and throws it away if a commit fails.
/// </summary>
public abstract class Core
{
    /// <summary>The journals of other partitions whose events this core observes.</summary>
    public virtual IReadOnlyList<Source> Sources => [];

    /// <summary>Decides a message. State that a journal backs changes in <see cref="Apply"/>, never here.</summary>
    public abstract Decision Decide(Message message, DateTimeOffset now);

    /// <summary>
    /// The next step that follows from the state alone, or null for none. The shell asks after each message until there
    /// is none,
    /// and again at the end of the batch. All the steps go into the batch's one commit.
    /// </summary>
    public virtual Decision? Continue(DateTimeOffset now, bool batchIsOver) => null;

    /// <summary>
    /// Called in place of <see cref="Decide"/> for a keyed message that already has its final answer.
    /// </summary>
    public virtual Decision Repeat(Message message, Message answer) => Decision.Reply(answer);

    /// <summary>Takes an event of this core's own journal, just decided or read back at start-up.</summary>
    public virtual void Apply(Event happened) { }

    /// <summary>
    /// Takes each event of a source once, in order. A core either mirrors its sources in memory or writes because of
    /// them, never
    /// both: a mirror resumes from its snapshot, a writer from its last commit.
    /// </summary>
    public virtual Decision Observe(Address source, Recorded recorded) => Decision.None;

    /// <summary>For metrics. The shell asks at each tick.</summary>
    public virtual Sagas CountSagas(DateTimeOffset now) => default;

    protected static InvalidOperationException Unexpected(Message message) =>
        new($"{Wire.Names[message.GetType()]} does not belong here.");
}

/// <summary>
/// A core that starts from a snapshot and the events after it. Snapshots are a cache: journals can always replace them.
/// </summary>
public interface ISnapshotted
{
    /// <summary>
    /// Raise it whenever the snapshot's shape or meaning changes. Snapshots of another format are ignored.
    /// </summary>
    int SnapshotFormat { get; }

    /// <summary>A copy of the state, which is written as JSON while the core goes on.</summary>
    object Snapshot();

    /// <summary>Fills a new core from what <see cref="Snapshot"/> gave.</summary>
    void Restore(SavedState saved);
}

public sealed class SavedState(Stream json)
{
    public T Read<T>() =>
        System.Text.Json.JsonSerializer.Deserialize<T>(json, Wire.Json)
        ?? throw new InvalidDataException("The snapshot is empty.");
}

/// <param name="Only">The kinds of event that are wanted, or none for all.</param>
public sealed record Source(Address Journal, params Type[] Only);

/// <param name="Stuck">Those of the pending ones that should have ended by now.</param>
public readonly record struct Sagas(int Pending, int Stuck);
