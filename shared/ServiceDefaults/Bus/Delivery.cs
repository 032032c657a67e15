namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// One message on its way, to a partition or back to a caller, with what the shell needs to route it.
/// </summary>
internal sealed record Delivery(Message Body)
{
    public Partition? To { get; init; }

    public ReturnAddress? ReplyTo { get; init; }

    /// <summary>The span that sent it, as a W3C <c>traceparent</c>.</summary>
    public string? Trace { get; init; }

    /// <summary>On an answer, the number of the call that it answers.</summary>
    public long? Answers { get; init; }

    /// <summary>On an answer, true when the command had been seen before.</summary>
    public bool? Repeated { get; init; }
}

/// <summary>The queue of a process that waits for an answer, and its number for the call.</summary>
internal sealed record ReturnAddress(string Queue, long Call);

/// <summary>A delivery and the queue that it goes to.</summary>
/// <param name="CanWait">Nobody is waiting for it, so it may be held briefly to share an envelope.</param>
internal readonly record struct Outgoing(string Queue, Delivery Delivery, bool CanWait = false)
{
    public static Outgoing To(Address address, Message message, string? trace = null, ReturnAddress? replyTo = null) =>
        new(
            Slots.QueueOf(address),
            new Delivery(message)
            {
                To = address.Partition,
                Trace = trace,
                ReplyTo = replyTo,
            }
        );

    public static Outgoing Answer(ReturnAddress caller, Message answer, bool repeated = false) =>
        new(caller.Queue, new Delivery(answer) { Answers = caller.Call, Repeated = repeated ? true : null });
}
