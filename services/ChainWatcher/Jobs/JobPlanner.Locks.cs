namespace Tallyway.ChainWatcher.Jobs;

// Registers a lock's secret or voucher.
internal sealed partial class JobPlanner
{
    private const string RegisterVoucherFunction =
        "registerVoucher(address,bytes32,uint64,uint256,bytes32,bytes32,uint8)";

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
        var registeredAt = await ReadRegistryAsync("registeredAt(bytes32)", held, block);
        return registeredAt.IsZero ? Abi.Input("register(bytes32)", Hex.Bytes(secret)) : null;
    }

    private async Task<string?> VoucherInputIfNeededAsync(HashLock held, string packed, long? block)
    {
        var highest = await ReadRegistryAsync("highest(bytes32)", held, block);
        if (Voucher.Unpack(packed) is not { } voucher || held.Signer is not { } signer)
            throw new InvalidOperationException("A virtual channel's lock needs a signer and a voucher.");
        if (highest >= voucher.Total)
            return null;

        var signature = Signature.Of(voucher.Signature);
        return Abi.Input(
            RegisterVoucherFunction,
            signer,
            Hex.Bytes(held.Hash),
            held.Expiry,
            voucher.Total.BaseUnits,
            signature.R,
            signature.S,
            signature.V
        );
    }

    private Task<Amount> ReadRegistryAsync(string function, HashLock held, long? block) =>
        node.ReadAsync(SecretRegistry, Abi.Input(function, Hex.Bytes(held.Key())), block);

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
