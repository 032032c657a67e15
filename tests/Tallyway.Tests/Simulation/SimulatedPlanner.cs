using Tallyway.ChainWatcher;
using Tallyway.ChainWatcher.Jobs;
using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// Plans one watcher's jobs on the simulated chain. Payouts and sweeps go through the production planner.
/// </summary>
internal sealed class SimulatedPlanner(SimulatedChain chain, ChainProfile sender, long confirmed) : IPayoutContracts
{
    public JobPlan Plan(JobToPlan wanted)
    {
        var payouts = new PayoutPlanner(this, confirmed, wanted.HasReverted);
        var plan = wanted.Job switch
        {
            Fill fill => PlanFill(fill),
            PayOut payOut => payouts.PlanAsync(payOut).GetAwaiter().GetResult(),
            Sweep sweep => payouts.PlanAsync(sweep).GetAwaiter().GetResult(),
            Register register => PlanRegister(register),
            _ => new JobPlan(wanted.Job.Name, Call: Try(new Transaction(wanted.Job, sender.GasAddress))),
        };
        if (plan.Call is not { } call)
            return plan;

        var from = chain.Planned[Convert.ToInt32(call.Input, 16)].From;
        return plan with { Call = call with { Input = sender.Keys.Seal(call.Input) }, Nonce = chain.NonceOf(from) };
    }

    public Task<ChannelFunds?> ReadChannelAsync(PayOut job, long? block)
    {
        var state = chain.At(block).State;
        var funds = state.Knows(job)
            ? new ChannelFunds(state.RulingOf(job.Channel).Left!, Amount.Clamp(state.FundsOf(job.Channel)))
            : null;
        return Task.FromResult(funds);
    }

    public Task<VaultFunds?> ReadVaultAsync(Escrow escrow, long? block)
    {
        var (state, header) = chain.At(block);
        var vault = ChainState.Destination(escrow.Vault());
        var funds = state.DueOf(escrow.Lock, header.Time) is { } award
            ? new VaultFunds(Amount.Clamp(state.FundsOf(vault)), award, state.PaidToPayee.GetValueOrDefault(vault))
            : null;
        return Task.FromResult(funds);
    }

    public Task<Call?> TryPayAsync(PayOut job, ChannelOutcome outcome, IReadOnlyList<int>? indices) =>
        Task.FromResult(Try(new Transaction(job with { Left = [outcome] }, sender.GasAddress) { Indices = indices }));

    public Task<Call?> TrySweepAsync(Sweep sweep) => Task.FromResult(Try(new Transaction(sweep, sender.GasAddress)));

    private JobPlan PlanFill(Fill fill)
    {
        var held = chain.Newest.FundsOf(fill.Channel);
        var buried = chain.Confirmed.FundsOf(fill.Channel);
        if (held >= fill.Target || buried >= fill.Target || fill.Payer is null)
            return new JobPlan(fill.Name, IsDone: held >= fill.Target && buried >= fill.Target);

        var isClosing = chain.Newest.RulingOf(fill.Channel).FinalizesAt != 0;
        var call = isClosing ? null : Try(new Transaction(fill, sender.AddressOf(fill.Payer)) { Expected = held });
        return new JobPlan(fill.Name, Call: call, IsShort: true);
    }

    private JobPlan PlanRegister(Register job)
    {
        var transaction = new Transaction(job with { Secret = sender.Keys.Unseal(job.Secret) }, sender.GasAddress);
        var (state, header) = chain.At(confirmed);
        return Try(transaction) is { } call
            ? new JobPlan(job.Name, Call: call)
            : new JobPlan(job.Name, IsDone: state.After(transaction, header) is null);
    }

    /// <summary>Null if it would revert in the newest block.</summary>
    private Call? Try(Transaction transaction)
    {
        var (state, header) = chain.At(block: null);
        if (state.After(transaction, header) is null)
            return null;

        chain.Planned.Add(transaction);
        return new Call(Nitro.NoAddress, $"0x{chain.Planned.Count - 1:x8}", Value: 0, transaction.Gas);
    }
}
