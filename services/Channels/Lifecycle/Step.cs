namespace Tallyway.Channels.Lifecycle;

/// <summary>
/// What a channel needs next. It is asked for again until the ledger or the chain shows it done, so none of it is
/// stored.
/// </summary>
/// <param name="WaitsFor">For people. It completes the sentence "The channel waits for ...".</param>
/// <param name="Jobs">Null if the chain has no part in the step. Empty if the chain is only to be watched.</param>
/// <param name="Reason">Why a request is being given up.</param>
internal sealed record Step(
    string WaitsFor,
    DateTimeOffset? Until = null,
    Message? ToLedger = null,
    IReadOnlyList<Job>? Jobs = null,
    string? Reason = null
)
{
    public static Step Of(ChainStep step) => new(step.WaitsFor, step.WaitsUntil?.ToDateTime(), Jobs: step.Jobs);
}
