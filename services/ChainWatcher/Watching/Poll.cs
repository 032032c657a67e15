using Nethereum.JsonRpc.Client;
using Tallyway.ChainWatcher.Ethereum;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>One round of talk with the node: broadcast what was committed, read what is confirmed, and plan the jobs.</summary>
/// <param name="Head">As of the last round. Zero if the node has yet to be checked.</param>
/// <param name="HasNews">There is something to do even if no block has come.</param>
internal sealed record Poll(
    ChainProfile Chain,
    long Round,
    Block? Checkpoint,
    long Head,
    IReadOnlyList<SentTransaction> Sent,
    IReadOnlyList<(Job Job, bool HasReverted)> Jobs,
    bool HasNews
) : Query
{
    private static readonly string[] Passing = ["known", "already", "nonce", "underpriced", "base fee"];

    private Node Node => Chain.Node;

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        try
        {
            await Task.Delay(HasNews ? TimeSpan.Zero : Chain.PollEvery, cancel);
            if (Head == 0)
                await Inspection.RequireContractsAsync(Node, Chain.Id);
            var head = await Node.HeadAsync();
            return head == Head && !HasNews ? new Polled(Round) : await ReadAsync(head);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            // A node can answer anything, and the next round must come whatever it was.
            await Task.Delay(HasNews ? Chain.PollEvery : TimeSpan.Zero, cancel);
            return new Polled(Round, error.GetBaseException().Message);
        }
    }

    private async Task<Polled> ReadAsync(long head)
    {
        var (logs, confirmed) = (new LogReader(Node), Math.Max(0, head - Chain.Depth));
        var after = Checkpoint?.Number ?? await logs.StartAsync();
        if (confirmed < after || (Checkpoint is null && confirmed == after))
            throw new NodeException("The newest blocks are not confirmed yet, or the node has fallen behind.");
        if (Checkpoint is not null && (await Node.BlockAsync(after)).Hash != Checkpoint.Hash)
            return new Polled(Round) { WasReorganised = true };

        var (facts, reached) =
            confirmed == after ? ([], after) : await logs.ReadAsync(after, Math.Min(confirmed, after + Chain.LogRange));
        var read = new Polled(Round)
        {
            Head = head,
            Facts = facts,
            Reached = await Node.BlockAsync(reached),
            IsCaughtUp = reached == confirmed,
        };
        if (!read.IsCaughtUp)
            return read;

        var price = await Node.PriceAsync();
        return await FollowSentAsync(read, confirmed) with
        {
            Price = price,
            Gas = await Node.BalanceAsync(Chain.AddressOf(null)),
            Plans = await PlanAsync(confirmed, price),
        };
    }

    /// <summary>A transaction that is in no block is broadcast in every round, so a crash, a reorg or a forgetful node cannot lose it.</summary>
    private async Task<Polled> FollowSentAsync(Polled read, long confirmed)
    {
        foreach (var sender in Sent.GroupBy(sent => sent.From))
        {
            var (buried, mined) = (await Node.NonceAsync(sender.Key, confirmed), await Node.NonceAsync(sender.Key));
            foreach (var sent in sender.OrderBy(sent => sent.Nonce))
            {
                if (sent.Nonce < buried)
                {
                    read = read with { Ended = [.. read.Ended, await EndOfAsync(sent)] };
                }
                else if (sent.Nonce >= mined)
                {
                    read = read with
                    {
                        Unmined = [.. read.Unmined, sent.Job],
                        Trouble = await BroadcastAsync(sent) ?? read.Trouble,
                    };
                }
            }
        }

        return read;
    }

    private async Task<TransactionEnded> EndOfAsync(SentTransaction sent)
    {
        foreach (var hash in sent.Hashes.Reverse())
        {
            if (await Node.ReceiptAsync(hash) is { } receipt)
                return new TransactionEnded(sent.Job, hash, receipt.Status.Value.IsOne, (long)receipt.GasUsed.Value);
        }

        return new TransactionEnded(sent.Job, Hash: null, Succeeded: false, GasUsed: 0);
    }

    /// <summary>Returns a refusal that needs the operator. Others, such as "already known", sort themselves out.</summary>
    private async Task<string?> BroadcastAsync(SentTransaction sent)
    {
        try
        {
            await Node.BroadcastAsync(Chain.Sign(sent).Raw);
            return null;
        }
        catch (RpcResponseException refusal)
        {
            return refusal.Message.Contains("insufficient funds", StringComparison.OrdinalIgnoreCase)
                    ? $"{sent.From} lacks the gas money to {sent.Job}."
                : Passing.Any(word => refusal.Message.Contains(word, StringComparison.OrdinalIgnoreCase)) ? null
                : $"The node refuses the transaction to {sent.Job}: {refusal.Message}";
        }
    }

    private async Task<List<JobPlan>> PlanAsync(long confirmed, GasPrice price)
    {
        var plans = new List<JobPlan>();
        foreach (var (job, hasReverted) in Jobs)
        {
            var from = Chain.AddressOf((job as Fill)?.Payer);
            try
            {
                var plan = await new JobPlanner(Node, from, confirmed, price, hasReverted).PlanAsync(
                    job,
                    Chain.Keys.Unseal
                );
                plans.Add(
                    plan.Call is { } call
                        ? plan with
                        {
                            Call = call with { Input = Chain.Keys.Seal(call.Input) },
                            Nonce = await Node.NonceAsync(from),
                        }
                        : plan
                );
            }
            catch (Exception error) when (error is not OperationCanceledException)
            {
                // One job that the node cannot plan, say in a broken token, must not hold up the defence of other channels.
                plans.Add(new JobPlan(job.Name));
            }
        }

        return plans;
    }
}

internal sealed record TokenCheck(Node Node, CheckToken Check) : Query
{
    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        try
        {
            return await Inspection.CheckAsync(Node, Check);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            return new Refused(
                new Problem(
                    error is RpcResponseException or NodeException ? ProblemCode.TokenRefused : ProblemCode.Unavailable,
                    $"The token could not be checked: {error.GetBaseException().Message}"
                )
            );
        }
    }
}
