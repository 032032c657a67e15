using Tallyway.ChainWatcher.Ethereum;

namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// Finds the next call that a job needs, from what the chain holds now. Each call is tried first, so one that would
/// revert is never planned. Each kind of job has a file of its own beside this one.
/// </summary>
/// <param name="from">The address that would send the call.</param>
/// <param name="confirmedBlock">A job counts as done only if it is done in this block too.</param>
/// <param name="hasReverted">As for <see cref="PayoutPlanner"/>.</param>
internal sealed partial class JobPlanner(
    Node node,
    string from,
    long confirmedBlock,
    GasPrice price,
    bool hasReverted = false
)
{
    private static readonly string Adjudicator = Contracts.Adjudicator.Address;

    /// <summary>How the node is asked about its newest block.</summary>
    private static long? NewestBlock => null;

    private PayoutPlanner Payouts => new(new PayoutContracts(node, from), confirmedBlock, hasReverted);

    /// <param name="unseal">Decrypts a lock's secret.</param>
    public Task<JobPlan> PlanAsync(Job job, Func<string, string> unseal) =>
        job switch
        {
            Fill fill => PlanFillAsync(fill),
            Press press => PlanPressAsync(press),
            PayOut payOut => Payouts.PlanAsync(payOut),
            Sweep sweep => Payouts.PlanAsync(sweep),
            Register register => PlanRegisterAsync(register, unseal),
            _ => throw new ArgumentOutOfRangeException(nameof(job)),
        };

    /// <summary>Null if the call would revert.</summary>
    private Task<Call?> TryAdjudicatorAsync(string input) => node.EstimateAsync(from, Adjudicator, input);
}
