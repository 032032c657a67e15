using System.Numerics;

namespace Tallyway.ChainWatcher.Jobs;

internal sealed partial class JobPlanner
{
    private async Task<JobPlan> PlanPayOutAsync(PayOut job)
    {
        if (await FindDueAsync(job, NewestBlock) is not { } due)
            return new JobPlan(job.Name);
        if (due.Indices.Count == 0)
        {
            var dueConfirmed = await FindDueAsync(job, confirmedBlock);
            return new JobPlan(job.Name, IsDone: dueConfirmed is { Indices.Count: 0 });
        }

        // A receiver that refuses its share must not block ours, so paying by index is the fallback.
        var payingAll = hasReverted ? null : await TryAdjudicatorAsync(PayAllInput(job, due.Outcome));
        var call = payingAll ?? await TryAdjudicatorAsync(PaySomeInput(job, due.Outcome, due.Indices));
        return new JobPlan(job.Name, Call: call);
    }

    /// <summary>
    /// The shares that matter to us and can be paid. Null after a payout that the job does not know of yet.
    /// </summary>
    private async Task<DueShares?> FindDueAsync(PayOut job, long? block)
    {
        var held = await node.HoldingsAsync(job.Left[0].Token, job.Channel, block);
        var status = await node.StatusAsync(job.Channel, block);
        var outcome = job.Left.FirstOrDefault(guess => FingerprintOf(job, guess).SequenceEqual(status.Fingerprint));
        if (outcome is null)
            return null;

        var afterPayingAll = outcome.Pay(held, indices: null).Left;
        var others = job.Others.Select(Share.DestinationOf).ToList();
        var due = new List<int>();
        foreach (var (index, share) in outcome.Shares.Index())
        {
            var getsMoney = share != afterPayingAll.Shares[index];
            if (!getsMoney || others.Contains(share.Destination))
                continue;

            // A lock's escrow takes any payment. Another receiver may refuse it, and is then not waited for.
            var isLock = share.Lock() is not null;
            if (isLock || await WouldSucceedAsync(Adjudicator, PaySomeInput(job, outcome, [index]), block))
                due.Add(index);
        }

        return new DueShares(outcome, due);
    }

    private async Task<bool> WouldSucceedAsync(string contract, string input, long? block) =>
        await node.TryCallAsync(contract, input, block) is not null;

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
        return Abi.Input(Abi.PayAll, Nitro.Encode(arguments));
    }

    private static string PaySomeInput(PayOut job, ChannelOutcome outcome, List<int> indices)
    {
        var arguments = new PaySomeCall
        {
            Channel = Hex.Bytes(job.Channel),
            Exit = Encode(outcome),
            StateHash = Hex.Bytes(job.StateHash),
            Indices = indices.ConvertAll(index => (BigInteger)index),
        };
        return Abi.Input(Abi.PaySome, Nitro.Encode(arguments));
    }

    /// <param name="Outcome">As the payouts so far have left it.</param>
    private sealed record DueShares(ChannelOutcome Outcome, List<int> Indices);
}
