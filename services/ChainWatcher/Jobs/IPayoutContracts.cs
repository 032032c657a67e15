namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// What <see cref="PayoutPlanner"/> asks of the adjudicator and the escrow. A node answers it, or the simulator does.
/// A block of null means the newest.
/// </summary>
internal interface IPayoutContracts
{
    /// <summary>Null after a payout that the job does not know of yet.</summary>
    Task<ChannelFunds?> ReadChannelAsync(PayOut job, long? block);

    /// <summary>Null while the lock is undecided.</summary>
    Task<VaultFunds?> ReadVaultAsync(Escrow escrow, long? block);

    /// <summary>Null if the call would revert.</summary>
    /// <param name="indices">Null for all shares.</param>
    Task<Call?> TryPayAsync(PayOut job, ChannelOutcome outcome, IReadOnlyList<int>? indices);

    /// <summary>Null if the call would revert.</summary>
    Task<Call?> TrySweepAsync(Sweep sweep);
}

/// <param name="Outcome">As the payouts so far have left it.</param>
internal sealed record ChannelFunds(ChannelOutcome Outcome, Amount Held);

/// <param name="Award">What the secret registry gives the lock's payee.</param>
internal sealed record VaultFunds(Amount Held, Amount Award, Amount PaidToPayee);
