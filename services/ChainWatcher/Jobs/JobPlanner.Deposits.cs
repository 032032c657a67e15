namespace Tallyway.ChainWatcher.Jobs;

internal sealed partial class JobPlanner
{
    private async Task<JobPlan> PlanFillAsync(Fill fill)
    {
        var held = await node.HoldingsAsync(fill.Token, fill.Channel, NewestBlock);
        var heldConfirmed = await node.HoldingsAsync(fill.Token, fill.Channel, confirmedBlock);
        if (held >= fill.Target && heldConfirmed >= fill.Target)
            return new JobPlan(fill.Name, IsDone: true);

        // If only one of the two blocks shows the money, a deposit or a payout awaits its confirmations.
        if (held >= fill.Target || heldConfirmed >= fill.Target)
            return new JobPlan(fill.Name);

        // The job only waits for someone else's deposit.
        if (fill.Payer is null)
            return new JobPlan(fill.Name);

        // A channel that is challenged or concluded may pay out by a state that does not give the deposit back.
        var status = await node.StatusAsync(fill.Channel);
        if (status.FinalizesAt != 0)
            return new JobPlan(fill.Name, IsShort: true);

        var plan = await PlanDepositAsync(fill, held);
        return plan with { IsShort = true };
    }

    /// <summary>
    /// A deposit that the wallet cannot pay for is refused, since once signed it could never be given up.
    /// </summary>
    private async Task<JobPlan> PlanDepositAsync(Fill fill, Amount held)
    {
        var amount = fill.Target - held;
        var isEther = fill.Token == Nitro.NoAddress;
        var ether = await node.BalanceAsync(from);
        var owned = isEther ? ether : await ReadTokenAsync(fill, CallInputs.BalanceOf(from));
        if (owned < amount)
        {
            return new JobPlan(
                fill.Name,
                Refusal: $"The wallet {from} has {owned} of the token's base units, and the deposit is {amount}."
            );
        }

        var call = isEther
            ? await node.EstimateAsync(from, Adjudicator, DepositInput(fill, held), value: amount)
            : await ApproveOrDepositAsync(fill, held);
        if (call is null)
            return new JobPlan(fill.Name);

        var maxCost = call.Value.BaseUnits + (call.Gas * price.Max.BaseUnits);
        if (maxCost > ether.BaseUnits)
        {
            return new JobPlan(
                fill.Name,
                Refusal: $"The wallet {from} has {ether} wei, and needs up to {maxCost} with gas."
            );
        }

        return new JobPlan(fill.Name, Call: call);
    }

    private async Task<Call?> ApproveOrDepositAsync(Fill fill, Amount held)
    {
        var amount = fill.Target - held;
        var allowance = await ReadTokenAsync(fill, CallInputs.AllowanceOf(from));
        if (allowance >= amount)
            return await TryAdjudicatorAsync(DepositInput(fill, held));

        // Some tokens change an allowance only from zero, so one that is too small is cleared first.
        var newAllowance = allowance.IsZero ? amount : Amount.Zero;
        return await node.EstimateAsync(from, fill.Token, CallInputs.Approve(newAllowance));
    }

    private async Task<Amount> ReadTokenAsync(Fill fill, string input) =>
        await node.TryReadAsync(fill.Token, input) ?? Amount.Zero;

    private static string DepositInput(Fill fill, Amount held) =>
        new DepositCall(fill.Token, fill.Channel, held, fill.Target - held).Input();
}
