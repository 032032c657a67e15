using Tallyway.ChainWatcher.Ethereum;
using Tallyway.ChainWatcher.Jobs;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Checks;

/// <summary>
/// For the audit: compares what channels should hold with what the adjudicator held at a confirmed block.
/// </summary>
/// <param name="KnownFaults">Those that the logs alone show.</param>
/// <param name="Sweeps">Of closed channels. Each should have nothing left to do.</param>
internal sealed record HoldingsCheck(
    Node Node,
    long Block,
    IReadOnlyList<Deposited> Claims,
    IReadOnlyList<string> KnownFaults,
    IReadOnlyList<Sweep> Sweeps
) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        try
        {
            var faults = KnownFaults.ToList();
            foreach (var claim in Claims)
            {
                var held = await Node.HoldingsAsync(claim.Token, claim.Channel, Block);
                if (held < claim.Amount)
                    faults.Add(DescribeShortfall(claim, held));
            }

            var contracts = new PayoutContracts(Node, from: Nitro.NoAddress);
            foreach (var sweep in Sweeps)
            {
                var vault = await contracts.ReadVaultAsync(sweep.Escrow, Block);
                if (vault is not null && PayoutPlanner.HoldsOurPart(sweep, vault))
                    faults.Add(DescribeUnswept(sweep));
            }
            return new DepositsChecked(faults);
        }
        catch (Exception error) when (Node.IsTrouble(error))
        {
            var cause = error.GetBaseException().Message;
            return new Refused(new Problem(ProblemCode.Unavailable, $"The Ethereum node does not answer: {cause}"));
        }
    }

    private static string DescribeUnswept(Sweep sweep) =>
        $"The closed channel {sweep.Escrow.Channel} has left money of ours in the vault {sweep.Escrow.Vault()}.";

    private static string DescribeShortfall(Deposited claim, Amount held) =>
        $"The channel {claim.Channel} on the chain {claim.Chain} holds {held} of its token's base units, "
        + $"and its state gives out {claim.Amount}.";
}
