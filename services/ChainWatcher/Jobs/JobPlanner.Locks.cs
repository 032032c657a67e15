using Tallyway.ChainWatcher.Ethereum;

namespace Tallyway.ChainWatcher.Jobs;

// Registers a lock's secret or voucher.
internal sealed partial class JobPlanner
{
    private static readonly string SecretRegistry = Contracts.Registry.Address;

    private Task<JobPlan> PlanRegisterAsync(Register job, Func<string, string> unseal)
    {
        var secret = unseal(job.Secret);
        return job.Lock.IsVirtual
            ? PlanWhileNeededAsync(job, block => VoucherInputIfNeededAsync(job.Lock, secret, block))
            : PlanWhileNeededAsync(job, block => SecretInputIfNeededAsync(job.Lock, secret, block));
    }

    private async Task<string?> SecretInputIfNeededAsync(HashLock held, string secret, long? block)
    {
        var registeredAt = await node.ReadAsync(SecretRegistry, new RegisteredAtCall(held).Input(), block);
        return registeredAt.IsZero ? new RegisterSecretCall(secret).Input() : null;
    }

    private async Task<string?> VoucherInputIfNeededAsync(HashLock held, string packed, long? block)
    {
        var highest = await node.ReadAsync(SecretRegistry, new HighestVoucherCall(held).Input(), block);
        if (Voucher.Unpack(packed) is not { } voucher || held.Signer is not { } signer)
            throw new InvalidOperationException("A virtual channel's lock needs a signer and a voucher.");
        if (highest >= voucher.Total)
            return null;

        return new RegisterVoucherCall(signer, held, voucher).Input();
    }

    /// <summary>
    /// Plans the call while the newest block needs it. The job is done once the confirmed block does not either.
    /// </summary>
    /// <param name="inputIfNeeded">Gives null for a block in which there is nothing to do.</param>
    private async Task<JobPlan> PlanWhileNeededAsync(Job job, Func<long?, Task<string?>> inputIfNeeded)
    {
        if (await inputIfNeeded(NewestBlock) is { } input)
            return new JobPlan(job.Name, Call: await node.EstimateAsync(from, SecretRegistry, input));
        return new JobPlan(job.Name, IsDone: await inputIfNeeded(confirmedBlock) is null);
    }
}
