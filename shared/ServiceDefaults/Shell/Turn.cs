using System.Diagnostics;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>What one batch of letters came to. None of it has happened yet.</summary>
internal sealed class Turn
{
    // To commit, in one transaction.
    public List<Recorded> Events { get; } = [];
    public Dictionary<Guid, Receipt> Receipts { get; } = [];
    public List<object> Rows { get; } = [];

    // To do once it is committed.
    public List<Outgoing> Letters { get; } = [];
    public List<(ReturnAddress Caller, Receipt Receipt, bool Repeated)> Waiters { get; } = [];
    public List<(ReturnAddress? Caller, Query Query)> Queries { get; } = [];
    public List<object> Effects { get; } = [];

    public List<Follow> Follows { get; } = [];
    public List<(Letter Letter, Exception Error, Activity? Span)> Faults { get; } = [];

    public bool Writes => Events.Count > 0 || Receipts.Count > 0 || Rows.Count > 0;

    public void Send(Address to, Message message, string? trace = null) => Letters.Add(Outgoing.To(to, message, trace));

    public void Answer(Letter letter, Message answer, bool repeated = false)
    {
        if (letter.ReplyTo is { } caller)
            Letters.Add(Outgoing.Answer(caller, answer, repeated));
    }
}

/// <summary>The refusals that come from the shell rather than from a core.</summary>
internal static class ShellProblem
{
    public static Refused KeyReused { get; } =
        new(
            new Problem(
                ProblemCode.KeyReused,
                "This idempotency key was already used for a different request. Use a new key for a new request."
            )
        );

    public static Refused Overloaded { get; } =
        new(
            new Problem(
                ProblemCode.Overloaded,
                "The hub has more work than it can queue. Nothing was done; try again shortly."
            )
        );

    public static Refused Unavailable { get; } =
        new(
            new Problem(
                ProblemCode.Unavailable,
                "A service is restarting or has lost its database. Send the request again, with the same idempotency key."
            )
        );

    public static Refused Internal { get; } =
        new(new Problem(ProblemCode.InternalError, "The hub failed on this request. Its log has the cause."));
}
