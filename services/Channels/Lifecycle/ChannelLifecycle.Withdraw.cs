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
}
