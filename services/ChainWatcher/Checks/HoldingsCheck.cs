using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Checks;

/// <summary>
/// For the audit: compares what channels should hold with what the adjudicator held at a confirmed block.
/// </summary>
internal sealed record HoldingsCheck(Node Node, long Block, IReadOnlyList<Deposited> Claims) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        try
        {
            var faults = new List<string>();
            foreach (var claim in Claims)
            {
                var held = await Node.HoldingsAsync(claim.Token, claim.Channel, Block);
                if (held < claim.Amount)
                    faults.Add(DescribeShortfall(claim, held));
            }

            return new DepositsChecked(faults);
        }
        catch (Exception error) when (Node.IsTrouble(error))
        {
            var cause = error.GetBaseException().Message;
            return new Refused(new Problem(ProblemCode.Unavailable, $"The Ethereum node does not answer: {cause}"));
        }
    }

    private static string DescribeShortfall(Deposited claim, Amount held) =>
        $"The channel {claim.Channel} on the chain {claim.Chain} holds {held} of its token's base units, "
        + $"and its state gives out {claim.Amount}.";
}
