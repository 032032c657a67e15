using System.Diagnostics;
using Tallyway.ChainWatcher.Jobs;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// What a poll does once it has read every confirmed block. A node may fail one kind of call and serve the others, and
/// one job may fail in a broken token. So each step fails alone, and none holds up the defence of other channels.
/// </summary>
/// <param name="read">What the poll has found so far.</param>
internal sealed class PollActions(ChainProfile chain, Node node, Polled read, long confirmed)
{
    /// <summary>The jobs that are left then wait for the next round, or this one might be given up for lost.</summary>
    private static readonly TimeSpan TimeToPlan = TimeSpan.FromSeconds(40);

    private readonly List<JobPlan> _plans = [];
    private Polled _found = read;

    public async Task<Polled> RunAsync(IReadOnlyList<SentTransaction> sent, IReadOnlyList<JobToPlan> jobs)
    {
        var transactions = new SentTransactions(chain, node, sent);
        await TryAsync("send transactions", () => BroadcastAsync(transactions));
        await TryAsync("follow transactions", () => FindEndedAsync(transactions));
        await TryAsync("read the price of gas", ReadPriceAsync);
        await TryAsync("read the gas account", ReadGasAccountAsync);
        if (_found.Price is not { } price)
            return _found;

        var began = Stopwatch.GetTimestamp();
        foreach (var wanted in jobs.TakeWhile(_ => Stopwatch.GetElapsedTime(began) < TimeToPlan))
        {
            var name = wanted.Job.Name;
            if (!await TryAsync($"plan to {name}", () => PlanAsync(wanted, price)))
                _plans.Add(new JobPlan(name));
        }
        return _found with { Plans = _plans };
    }

    private async Task<bool> TryAsync(string purpose, Func<Task> step)
    {
        try
        {
            await step();
            return true;
        }
        catch (Exception error)
        {
            var trouble = _found.Trouble ?? $"Cannot {purpose}: {error.GetBaseException().Message}";
            _found = _found with { Trouble = trouble, HasFailedInPart = true };
            return false;
        }
    }

    private async Task BroadcastAsync(SentTransactions transactions)
    {
        var (unmined, gaps) = await transactions.BroadcastAsync();
        _found = _found with
        {
            Unmined = unmined,
            NonceGaps = gaps,
            Trouble = unmined.Find(transaction => transaction.Trouble is not null)?.Trouble ?? _found.Trouble,
            HasFailedInPart = unmined.Exists(transaction => transaction.Broadcast == Broadcast.Refused),
        };
    }

    private async Task FindEndedAsync(SentTransactions transactions) =>
        _found = _found with { Ended = await transactions.FindEndedAsync(confirmed) };

    private async Task ReadPriceAsync() => _found = _found with { Price = await node.PriceAsync() };

    private async Task ReadGasAccountAsync() =>
        _found = _found with { Gas = await node.BalanceAsync(chain.GasAddress) };

    private async Task PlanAsync(JobToPlan wanted, GasPrice price)
    {
        var from = chain.AddressOf((wanted.Job as Fill)?.Payer);
        var planner = new JobPlanner(node, from, confirmed, price, wanted.HasReverted);
        var plan = await planner.PlanAsync(wanted.Job, chain.Keys.Unseal);
        if (plan.Call is { } call)
        {
            // The input may hold a secret that is not public yet, and it is about to be stored.
            var sealedCall = call with { Input = chain.Keys.Seal(call.Input) };
            plan = plan with { Call = sealedCall, Nonce = await node.NonceAsync(from) };
        }
        _plans.Add(plan);
    }
}
