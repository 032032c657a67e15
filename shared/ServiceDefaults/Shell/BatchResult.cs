using System.Diagnostics;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>All that one batch of messages calls for. None of it has happened yet.</summary>
internal sealed class BatchResult
{
    // To commit, in one transaction.
    public List<Recorded> Events { get; } = [];
    public Dictionary<Guid, Receipt> Receipts { get; } = [];
    public List<object> Rows { get; } = [];

    // To do once that is committed.
    public List<Outgoing> Sends { get; } = [];
    public List<PendingCall> PendingCalls { get; } = [];
    public List<(ReturnAddress? Caller, Query Query)> Queries { get; } = [];
    public List<object> Effects { get; } = [];
    public List<Follow> Follows { get; } = [];
    public List<Fault> Faults { get; } = [];

    public bool NeedsCommit => Events.Count > 0 || Receipts.Count > 0 || Rows.Count > 0;

    public void Send(Address to, Message message, string? trace = null) => Sends.Add(Outgoing.To(to, message, trace));

    /// <summary>Does nothing for a message that has no caller.</summary>
    public void Answer(Delivery delivery, Message answer, bool repeated = false)
    {
        if (delivery.ReplyTo is { } caller)
            Sends.Add(Outgoing.Answer(caller, answer, repeated));
    }
}

/// <summary>A caller whose command is accepted but has no final answer yet.</summary>
internal readonly record struct PendingCall(ReturnAddress Caller, Receipt Receipt, bool Repeated);

/// <summary>A message on which the core threw.</summary>
internal readonly record struct Fault(Delivery Delivery, Exception Error, Activity? Span);
