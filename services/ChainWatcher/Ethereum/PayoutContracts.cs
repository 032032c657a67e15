using System.Numerics;
using Tallyway.ChainWatcher.Jobs;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>The payout functions of the adjudicator and the escrow, as a node runs them.</summary>
/// <param name="from">The address that would send the calls.</param>
internal sealed class PayoutContracts(Node node, string from) : IPayoutContracts
{
    private static readonly string Adjudicator = Contracts.Adjudicator.Address;
    private static readonly string EscrowContract = Contracts.Escrow.Address;

    public async Task<ChannelFunds?> ReadChannelAsync(PayOut job, long? block)
    {
        var held = await node.HoldingsAsync(job.Left[0].Token, job.Channel, block);
        var status = await node.StatusAsync(job.Channel, block);
        var outcome = job.Left.FirstOrDefault(guess => FingerprintOf(job, guess).SequenceEqual(status.Fingerprint));
        return outcome is null ? null : new ChannelFunds(outcome, held);
    }

    public async Task<VaultFunds?> ReadVaultAsync(Escrow escrow, long? block)
    {
        if (await node.TryReadAsync(EscrowContract, new AwardCall(escrow).Input(), block) is not { } award)
            return null;

        var vault = escrow.Vault();
        var held =
            escrow.Token == Nitro.NoAddress
                ? await node.BalanceAsync(vault, block)
                : await node.ReadAsync(escrow.Token, CallInputs.BalanceOf(vault), block);
        var paidToPayee = await node.ReadAsync(EscrowContract, new PaidToPayeeCall(vault).Input(), block);
        return new VaultFunds(held, award, paidToPayee);
    }

    public Task<Call?> TryPayAsync(PayOut job, ChannelOutcome outcome, IReadOnlyList<int>? indices)
    {
        var input = indices is null ? PayAllInput(job, outcome) : PaySomeInput(job, outcome, indices);
        return node.EstimateAsync(from, Adjudicator, input);
    }

    public Task<Call?> TrySweepAsync(Sweep sweep) =>
        node.EstimateAsync(from, EscrowContract, new SweepCall(sweep).Input());

    /// <summary>All that the adjudicator keeps of an outcome: the last 20 bytes of its hash with the state's.</summary>
    private static byte[] FingerprintOf(PayOut job, ChannelOutcome outcome) =>
        Hex.Keccak([.. Hex.Bytes(job.StateHash), .. Hex.Keccak(Encode(outcome))])[^20..];

    private static byte[] Encode(ChannelOutcome outcome) => Nitro.Encode(new EncodedExit { Exit = outcome.ToExit() });

    private static string PayAllInput(PayOut job, ChannelOutcome outcome)
    {
        var arguments = new PayAllCall
        {
            Channel = Hex.Bytes(job.Channel),
            Exit = outcome.ToExit(),
            StateHash = Hex.Bytes(job.StateHash),
        };
        return arguments.Input();
    }

    private static string PaySomeInput(PayOut job, ChannelOutcome outcome, IReadOnlyList<int> indices)
    {
        var arguments = new PaySomeCall
        {
            Channel = Hex.Bytes(job.Channel),
            Exit = Encode(outcome),
            StateHash = Hex.Bytes(job.StateHash),
            Indices = [.. indices.Select(index => (BigInteger)index)],
        };
        return arguments.Input();
    }
}
