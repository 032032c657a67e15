using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Cores;

/// <summary>
/// What a core wants done. The shell commits the events and rows first, and only then lets anything leave.
/// </summary>
public sealed record Decision
{
    public static Decision None { get; } = new();

    public IReadOnlyList<Event> Events { get; init; } = [];

    /// <summary>
    /// Rows of a read model, which the service's <see cref="ServiceDefinition.WriteRows"/> turns into SQL.
    /// </summary>
    public IReadOnlyList<object> Rows { get; init; } = [];

    /// <summary>Messages to other partitions. They can be lost, so whoever waits for an effect asks again.</summary>
    public IReadOnlyList<Send> Sends { get; init; } = [];

    /// <summary>
    /// For the service's <see cref="ServiceDefinition.Perform"/>, which does the I/O that a core cannot.
    /// </summary>
    public IReadOnlyList<object> Effects { get; init; } = [];

    /// <summary>
    /// The answer for the caller. For a keyed message it is also the receipt, unless it is a temporary refusal.
    /// </summary>
    public Message? Answer { get; init; }

    /// <summary>
    /// The answer is not final. The caller waits a while for a later decision that <see cref="Concludes"/> its key.
    /// </summary>
    public bool Pending { get; init; }

    /// <summary>The answer is a refusal that time may lift, so it is not stored as a receipt.</summary>
    public bool Provisional { get; init; }

    /// <summary>
    /// The key of the command, this one or an earlier one, for which <see cref="Answer"/> is the final answer.
    /// </summary>
    public CommandKey? Concludes { get; init; }

    /// <summary>Receipts for other keys: those that the command claims, or earlier ones that it concludes.</summary>
    public IReadOnlyList<Receipt> Receipts { get; init; } = [];

    /// <summary>
    /// Work that finds the answer beside the partition, so that it holds up no payment. If nobody called, the core gets
    /// the answer.
    /// </summary>
    public Query? Query { get; init; }

    public static Decision Reply(Message answer) => new() { Answer = answer };

    public static Decision Record(params IReadOnlyList<Event> events) => new() { Events = events };

    public static Decision Refuse(string code, string detail) => new Problem(code, detail);

    /// <summary>A refusal that time may lift, so the same key can be tried again.</summary>
    public static Decision RefuseForNow(Problem problem) => Reply(new Refused(problem)) with { Provisional = true };

    public static Decision RefuseForNow(string code, string detail) => RefuseForNow(new Problem(code, detail));

    public static implicit operator Decision(Problem problem) => Reply(new Refused(problem));

    public static implicit operator Decision(Query query) => new() { Query = query };

    /// <summary>Both, in order. At most one of them has an answer or a query.</summary>
    public Decision And(Decision next) =>
        (next.Answer is null && next.Query is null ? this : next) with
        {
            Events = [.. Events, .. next.Events],
            Rows = [.. Rows, .. next.Rows],
            Sends = [.. Sends, .. next.Sends],
            Effects = [.. Effects, .. next.Effects],
            Receipts = [.. Receipts, .. next.Receipts],
        };

    public Decision AndReply(Message answer) => this with { Answer = answer };

    public Decision AndSend(Address to, Message message) => this with { Sends = [.. Sends, new Send(to, message)] };
}

/// <summary>The answer that a keyed message got.</summary>
public sealed record Receipt(CommandKey Key, bool Final, Message Answer);

/// <param name="Trace">The trace to continue if the decision itself has none, as when a tick repeats a request.</param>
public readonly record struct Send(Address To, Message Message, string? Trace = null);

/// <summary>
/// A read that is slow or needs the database. It holds copies of what it needs, since the core moves on meanwhile.
/// </summary>
public abstract record Query
{
    public abstract Task<Message> RunAsync(Database database, CancellationToken cancel);
}
