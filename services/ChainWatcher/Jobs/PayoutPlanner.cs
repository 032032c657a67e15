namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// Plans the calls that bring money out of a final channel and out of its locks' vaults. A job is done only when the
/// holdings show that it has been paid. A call that reverts says "not now", since a token can be paused and resumed.
/// </summary>
/// <param name="confirmedBlock">A job counts as done only if it is done in this block too.</param>
/// <param name="hasReverted">
/// A transaction of this job has reverted although its trial passed. A receiver's code can tell the two apart and burn
/// our gas, so the counterparty is no longer paid along with us.
/// </param>
internal sealed class PayoutPlanner(IPayoutContracts contracts, long confirmedBlock, bool hasReverted)
{
    /// <summary>The most that we add to a transaction of ours so that it pays the counterparty too.</summary>
    public const long CourtesyGas = 150_000;

    private const int VaultsPerCall = 32;

    // A receiver's code runs at our cost. An honest call stays far below what these add up to.
    private const long MaxBaseGas = 1_000_000;
    private const long MaxGasPerShare = 100_000;

    private const string Refused = "The token or the receiver refuses the transfer.";

    private static long? NewestBlock => null;

    public async Task<JobPlan> PlanAsync(PayOut job)
    {
        if (await contracts.ReadChannelAsync(job, NewestBlock) is not { } funds)
            return new JobPlan(job.Name);

        var due = DueShares(job, funds);
        if (due.Count == 0)
        {
            var confirmed = await contracts.ReadChannelAsync(job, confirmedBlock);
            return new JobPlan(job.Name, IsDone: confirmed is not null && DueShares(job, confirmed).Count == 0);
        }

        var call = await PayTogetherAsync(job, funds.Outcome, due) ?? await PayAnyAsync(job, funds.Outcome, due);
        return CallOrObstacle(job, call);
    }

    public async Task<JobPlan> PlanAsync(Sweep sweep)
    {
        if (await contracts.ReadVaultAsync(sweep.Escrow, NewestBlock) is not { } vault)
            return new JobPlan(sweep.Name);
        if (HoldsOurPart(sweep, vault))
            return CallOrObstacle(sweep, WithinGas(await contracts.TrySweepAsync(sweep), shares: 1));

        var confirmed = await contracts.ReadVaultAsync(sweep.Escrow, confirmedBlock);
        return new JobPlan(sweep.Name, IsDone: confirmed is not null && !HoldsOurPart(sweep, confirmed));
    }

    public static bool HoldsOurPart(Sweep sweep, VaultFunds vault)
    {
        var forPayee = Amount.Min(vault.Award - vault.PaidToPayee, vault.Held);
        if (sweep.ToPayee)
            return !forPayee.IsZero;

        // Whatever a stranger sends to a vault goes to the payer. Dust must not make us sweep again and again.
        var refund = sweep.Escrow.Lock.Amount - vault.Award;
        return !refund.IsZero && vault.Held - forPayee >= refund;
    }

    private static JobPlan CallOrObstacle(Job job, Call? call) =>
        call is null ? new JobPlan(job.Name) { Obstacle = Refused } : new JobPlan(job.Name, Call: call);

    /// <summary>The shares that matter to us and that the channel has money for.</summary>
    private static List<int> DueShares(PayOut job, ChannelFunds funds)
    {
        var afterPayingAll = funds.Outcome.Pay(funds.Held, indices: null).Left;
        var others = job.Others.Select(other => Hex.Is(other, 32) ? other : Share.DestinationOf(other)).ToHashSet();

        var due = new List<int>();
        foreach (var (index, share) in funds.Outcome.Shares.Index())
        {
            var getsMoney = share != afterPayingAll.Shares[index];
            if (getsMoney && !others.Contains(share.Destination))
                due.Add(index);
        }
        return due;
    }

    private static Call? WithinGas(Call? call, int shares) =>
        call?.Gas <= MaxBaseGas + (shares * MaxGasPerShare) ? call : null;

    private static bool IsVault(ChannelOutcome outcome, int index) => outcome.Shares[index].Lock() is not null;

    /// <summary>Pays what is due in one call, and the other shares with it if that adds little.</summary>
    private async Task<Call?> PayTogetherAsync(PayOut job, ChannelOutcome outcome, List<int> due)
    {
        var vaults = due.Where(index => IsVault(outcome, index));
        var ours = await TryPayAsync(job, outcome, [.. due.Except(vaults.Skip(VaultsPerCall))]);
        if (ours is null || hasReverted)
            return ours;

        var all = await contracts.TryPayAsync(job, outcome, indices: null);
        return all?.Gas <= ours.Gas + CourtesyGas ? all : ours;
    }

    /// <summary>One receiver that refuses its share must not block the others. Vaults take any payment.</summary>
    private async Task<Call?> PayAnyAsync(PayOut job, ChannelOutcome outcome, List<int> due)
    {
        var vaults = due.Where(index => IsVault(outcome, index)).ToList();
        foreach (var index in due.Except(vaults))
        {
            if (await TryPayAsync(job, outcome, [index]) is { } call)
                return call;
        }
        return vaults.Count > 0 ? await TryPayAsync(job, outcome, [.. vaults.Take(VaultsPerCall)]) : null;
    }

    private async Task<Call?> TryPayAsync(PayOut job, ChannelOutcome outcome, List<int> indices) =>
        WithinGas(await contracts.TryPayAsync(job, outcome, indices), outcome.Shares.Count);
}
