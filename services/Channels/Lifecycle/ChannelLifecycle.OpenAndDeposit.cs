namespace Tallyway.Channels.Lifecycle;

// Opening a channel and topping it up go the same way: one deposit at a time, each confirmed by both sides.
internal sealed partial class ChannelLifecycle
{
    private Step Deposit(Underway underway)
    {
        var depositor = DepositorOf(underway);
        var deposit = DepositJob(underway, deadline: saga.Since + rules.Patience);
        if (sight is null)
            return AwaitDeposit(depositor, deposit);

        var report = sight.ReportOf(deposit);
        var step = report.Status switch
        {
            JobStatus.Done => ConfirmDeposit(underway, deposit, sight),
            JobStatus.Refused => DropDeposit(depositor, deposit, report),
            _ => AwaitDeposit(depositor, deposit),
        };

        // Our own transaction may still be mined, so it is waited for however long it takes.
        if (_backing.Hosts(depositor) && report.Status == JobStatus.Working)
            return step;

        // A top-up by the counterparty that never comes costs us nothing, and the line goes on paying meanwhile.
        var isOpening = Channel.Total().IsZero;
        var hasOwnDeposit = underway.Begun().Any(begun => _backing.Hosts(begun.Side));
        if (!isOpening && !hasOwnDeposit)
            return step;

        return HaltIfOverdue(step);
    }

    private Step AwaitDeposit(Side depositor, Fill deposit) =>
        new(
            $"the deposit of '{_backing.Seats[depositor].Account}' to be confirmed",
            Until: _backing.Hosts(depositor) ? null : GiveUpAt,
            Jobs: [deposit]
        );

    private Step ConfirmDeposit(Underway underway, Fill deposit, Sight chain)
    {
        // A challenged channel may pay out by an older state, so its deposit must not start to count as collateral.
        var confirmation = chain.ViewOf(deposit.Channel).IsUnchallenged ? Confirm(underway) : null;
        return new Step("the peer to confirm the deposit", GiveUpAt, confirmation, [deposit]);
    }

    private Step DropDeposit(Side depositor, Fill deposit, JobReport refusal) =>
        new(
            "the peer to sign that the deposit is off",
            GiveUpAt,
            MoveFor(depositor, MoveKind.Drop),
            [deposit],
            refusal.Reason
        );

    /// <summary>
    /// The job that is done when the channel holds its collateral and every deposit up to the present one.
    /// </summary>
    /// <param name="deadline">After it, no new transaction is begun.</param>
    private Fill DepositJob(Underway underway, DateTimeOffset deadline)
    {
        var terms = Channel.Terms;
        var target = underway.Begun().Aggregate(Channel.Total(), (sum, deposit) => sum + deposit.Amount);
        var payer = _backing.Seats[DepositorOf(underway)].Key;
        return new Fill(
            ChannelId,
            underway.Generation,
            terms.Token,
            terms.InToken(target),
            payer,
            deadline.ToUnixTimeSeconds()
        );
    }

    private static Side DepositorOf(Underway underway) => new(underway.Deposits()[underway.Deposited].Side);
}
