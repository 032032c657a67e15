namespace Tallyway.Messages;

/// <summary>
/// Anything that one service says to another. Each concrete message carries a <see cref="NamedAttribute"/>.
/// </summary>
public abstract record Message
{
    /// <summary>
    /// About how many items this holds. Queues and envelopes are bounded by weight rather than by count.
    /// </summary>
    public virtual int Weigh() => 1;
}

/// <summary>A fact in a journal. Its name and its JSON are a stored format.</summary>
public abstract record Event : Message
{
    /// <summary>The trace in which its followers' work belongs, if that work is worth a span.</summary>
    public virtual string? Trace => null;
}

/// <summary>An event that says when it happened.</summary>
public interface ITimed
{
    DateTimeOffset At { get; }
}

/// <summary>A message that is answered with a <typeparamref name="TAnswer"/> or with <see cref="Refused"/>.</summary>
public abstract record Request<TAnswer> : Message
    where TAnswer : Message;

/// <summary>A request that changes something, and does so once however often it arrives.</summary>
public abstract record Command<TAnswer>(CommandKey Key) : Request<TAnswer>, IKeyed
    where TAnswer : Message;

/// <summary>A message whose first answer is stored as a receipt under its key.</summary>
public interface IKeyed
{
    CommandKey Key { get; }
}

/// <summary>A command that takes further keys for itself.</summary>
public interface IClaiming
{
    IEnumerable<Guid> Claims { get; }

    /// <summary>
    /// What is decided in its place if some of them have a receipt. A <see cref="Refused"/> is the answer, and is not
    /// stored.
    /// </summary>
    Message IfTaken(IReadOnlyList<CommandKey> taken);
}

/// <summary>
/// A message that waits until its receiver has read all that its sources had committed when it arrived.
/// </summary>
public interface IFresh;

/// <param name="Id">Stands for the caller's idempotency key and the account that owns it.</param>
/// <param name="Fingerprint">
/// Stands for the request's content, to tell a repeat from a key that is used for something else.
/// </param>
public readonly record struct CommandKey(Guid Id, Guid Fingerprint);

/// <summary>The name of a message on the bus and in storage, which outlives the name of its type.</summary>
[AttributeUsage(AttributeTargets.Class, Inherited = false)]
public sealed class NamedAttribute(string name) : Attribute
{
    public string Name { get; } = name;
}

[Named("done")]
public sealed record Done : Message;

[Named("refused")]
public sealed record Refused(Problem Problem) : Message;
