namespace Tallyway.Channels.Lifecycle;

// What the hub does when a channel is challenged, or when it closes one alone. In both cases the ledger has halted the
// line. The hub puts its newest state on the chain, waits for the challenge period to end, has the channel and its
// locks pay out, and tells the ledger what each side got. Whether that takes a checkpoint, a challenge or a conclusion
// is chosen in shared/Protocol/Chains/Enforcement.cs, which `tally exit` uses too.
internal sealed partial class ChannelLifecycle
{
    private Step Dispute()
    {
        var step = sight is null ? new Step("the chain to be read", Jobs: []) : Enforce(sight);
        step = AlsoAwaitOwnDeposit(step);
        return MoveTowardsAgreedClose() is { } move ? step with { ToLedger = move } : step;
    }

    /// <summary>Takes the line's money out through the chain, and has the ledger book it once all is paid.</summary>
    private Step Enforce(Sight chain)
    {
        // A provisional state is there to answer challenges with. One that we began would only have to be renewed.
        if (_backing.IsProvisional && chain.ViewOf(ChannelId).IsUnchallenged)
            return new Step("payments in flight to end", Jobs: []);

        var next = new Enforcement(Proof, chain, HostedSides, Sign) { IsProvisional = _backing.IsProvisional }.Next();
        if (next.Proceeds is { } proceeds)
        {
            return new Step(
                next.WaitsFor,
                ToLedger: new BookProceeds(_backing.Id, _funding.Moves, proceeds),
                Jobs: next.Jobs
            );
        }

        // The manual mode holds back only the payout. An old state is answered in every mode.
        var awaitsAccount =
            closingMode == ClosingMode.Manual && saga.CloseBy is null && _backing.Standing == ChannelStanding.Halted;
        if (awaitsAccount && next.Jobs.Any(job => job is PayOut))
            return new Step("the account to close the channel, since its closing mode is manual", Jobs: []);

        return Step.Of(next);
    }

    /// <summary>
    /// A deposit of ours that was mined after the last payout would stay in the adjudicator. So the close is not booked
    /// until that deposit has landed or failed.
    /// </summary>
    private Step AlsoAwaitOwnDeposit(Step step)
    {
        if (_funding.Underway is not { Stage: RequestStage.Depositing } underway)
            return step;

        // With a deadline in the past, the job follows a transaction that is out but begins no new one.
        var deposit = DepositJob(underway, deadline: DateTimeOffset.UnixEpoch);
        if (deposit.Payer is null)
            return step;

        var hasEnded = sight is not null && sight.ReportOf(deposit).Status != JobStatus.Working;
        return step with { Jobs = [.. step.Jobs ?? [], deposit], ToLedger = hasEnded ? step.ToLedger : null };
    }

    /// <summary>While the challenge period runs, the two sides can still cut it short by agreeing to close.</summary>
    private MakeMove? MoveTowardsAgreedClose()
    {
        if (sight is null || sight.ViewOf(ChannelId).IsFinalAt(sight.Time))
            return null;

        if (_funding.Underway is { Request.Kind: RequestKind.Close, Stage: < RequestStage.Final } closing)
            return Continue(closing).ToLedger as MakeMove;

        var offersToClose = _funding.Underway is null && closingMode == ClosingMode.AtOnce && saga.CloseBy is null;
        return offersToClose ? AskToClose(GiveUpAt).ToLedger as MakeMove : null;
    }
}
