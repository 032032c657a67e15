namespace Tallyway.Channels.Lifecycle;

// A withdrawal closes the channel by agreement. Its final state pays the amount to the account that withdraws, and all
// the rest to a successor channel, on which the line goes on.
internal sealed partial class ChannelLifecycle
{
    private Step MoveToSuccessor(Underway withdrawal, Sight chain)
    {
        var enforcement = new Enforcement(Proof, chain, HostedSides, Sign);
        if (enforcement.Finish(ChannelId) is { } payingOut)
            return Step.Of(payingOut);

        // This job has no payer. It only reports whether the old channel's payout has arrived.
        var successorId = _funding.IdsIn(_backing.Header)[1];
        var remaining = Channel.Terms.InToken(Channel.Total() - withdrawal.Request.Own);
        var funded = new Fill(successorId, withdrawal.Generation, Channel.Terms.Token, remaining);

        // If the line resumed on a successor that is short or challenged, its payments would have no collateral.
        var isSafeToResume =
            chain.ReportOf(funded).Status == JobStatus.Done && chain.ViewOf(successorId).IsUnchallenged;
        var confirmation = isSafeToResume ? Confirm(withdrawal) : null;
        return new Step(
            "both sides to see the successor channel funded",
            GiveUpAt,
            confirmation,
            [.. enforcement.Done, funded]
        );
    }

    /// <summary>The final state of a withdrawal that a reorganisation may have undone.</summary>
    private static Statement? UndoneWithdrawalOf(ChannelSaga saga) =>
        saga.Backing is { LacksFunds: true, IsFrozen: false } ? saga.Predecessor : null;

    private static string OldChannelOf(Statement final) =>
        final.State.Funding?.IdsIn(final.Line)[0] ?? throw new InvalidOperationException("The line had no channel.");

    /// <summary>
    /// The money is then in the old channel again, where the counterparty could take it by an old state.
    /// </summary>
    private Step AlsoRepeatUndoneWithdrawal(Step step)
    {
        if (UndoneWithdrawalOf(saga) is not { } final)
            return step;

        var again = sight is null ? null : new Enforcement(final, sight, HostedSides, Sign).Finish(OldChannelOf(final));
        return step with { Jobs = [.. step.Jobs ?? [], .. again?.Jobs ?? []] };
    }
}
