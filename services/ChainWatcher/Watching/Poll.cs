using Nethereum.JsonRpc.Client;
using Tallyway.ChainWatcher.Checks;
using Tallyway.ChainWatcher.Ethereum;
using Tallyway.ChainWatcher.Jobs;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// One round of calls to the node: read what is confirmed, broadcast what was committed, and plan the jobs.
/// </summary>
/// <param name="LastRead">The last block whose logs have been read. Null if none have.</param>
/// <param name="LastHead">The newest block as of the last round. Null if the node has yet to be checked.</param>
/// <param name="HasWork">There is something to do even if no block has come.</param>
internal sealed record Poll(
    ChainProfile Chain,
    long Round,
    Block? LastRead,
    long? LastHead,
    IReadOnlyList<SentTransaction> Sent,
    IReadOnlyList<JobToPlan> Jobs,
    bool HasWork
) : Query
{
    private const long GenesisBlock = 0;

    /// <summary>Words in a node's refusal, such as "already known", which show that it will sort itself out.</summary>
    private static readonly string[] HarmlessRefusals = ["known", "already", "nonce", "underpriced", "base fee"];

    private Node Node => Chain.Node;

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel) => await RunAsync(cancel);

    public async Task<Polled> RunAsync(CancellationToken cancel)
    {
        try
        {
            await Task.Delay(HasWork ? TimeSpan.Zero : Chain.PollEvery, cancel);
            if (LastHead is null)
                await ContractCheck.RequireContractsAsync(Node, Chain.Id);

            var head = await Node.HeadAsync();
            var hasNewBlock = head != (LastHead ?? GenesisBlock);
            return hasNewBlock || HasWork ? await ReadAsync(head) : new Polled(Round);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            // A node can answer anything, and the next round must come whatever it was. Each failed round pauses once.
            await Task.Delay(HasWork ? Chain.PollEvery : TimeSpan.Zero, cancel);
            return new Polled(Round, Trouble: error.GetBaseException().Message);
        }
    }

    private static bool Mentions(RpcResponseException refusal, string words) =>
        refusal.Message.Contains(words, StringComparison.OrdinalIgnoreCase);

    private async Task<Polled> ReadAsync(long head)
    {
        var confirmed = Math.Max(GenesisBlock, head - Chain.Depth);
        var read = await ReadLogsAsync(head, confirmed);

        // A plan that rests on old logs could answer a challenge that is over, or miss one.
        if (!read.IsCaughtUp)
            return read;

        var price = await Node.PriceAsync();
        var followed = await FollowSentAsync(read, confirmed);
        var gas = await Node.BalanceAsync(Chain.GasAddress);
        var plans = new List<JobPlan>();
        foreach (var job in Jobs)
            plans.Add(await PlanAsync(job, confirmed, price));
        return followed with { Price = price, Gas = gas, Plans = plans };
    }

    private async Task<Polled> ReadLogsAsync(long head, long confirmed)
    {
        var logs = new LogReader(Node);
        var after = LastRead?.Number ?? await logs.StartAsync();
        var firstNeeded = LastRead is null ? after + 1 : after;
        if (confirmed < firstNeeded)
            throw new NodeException("The newest blocks are not confirmed yet, or the node has fallen behind.");
        if (await WasReorganisedAsync())
            return new Polled(Round) { WasReorganised = true };

        var goal = Math.Min(confirmed, after + Chain.LogRange);
        var (facts, reached) = confirmed == after ? ([], after) : await logs.ReadAsync(after, goal);
        return new Polled(Round)
        {
            Head = head,
            Facts = facts,
            Reached = await Node.BlockAsync(reached),
            IsCaughtUp = reached == confirmed,
        };
    }

    private async Task<bool> WasReorganisedAsync()
    {
        if (LastRead is null)
            return false;

        var sameNumber = await Node.BlockAsync(LastRead.Number);
        return sameNumber.Hash != LastRead.Hash;
    }

    /// <summary>
    /// Finds the transactions that have ended. One that is in no block is broadcast in every round, so that a crash, a
    /// reorganisation or a forgetful node cannot lose it.
    /// </summary>
    private async Task<Polled> FollowSentAsync(Polled read, long confirmed)
    {
        var ended = new List<TransactionEnded>();
        var unmined = new List<string>();
        string? trouble = null;
        foreach (var ofSender in Sent.GroupBy(sent => sent.From))
        {
            var nextConfirmedNonce = await Node.NonceAsync(ofSender.Key, confirmed);
            var nextMinedNonce = await Node.NonceAsync(ofSender.Key);
            foreach (var sent in ofSender.OrderBy(sent => sent.Nonce))
            {
                if (sent.Nonce < nextConfirmedNonce)
                {
                    ended.Add(await EndOfAsync(sent));
                }
                else if (sent.Nonce >= nextMinedNonce)
                {
                    unmined.Add(sent.Job);
                    trouble = await BroadcastAsync(sent) ?? trouble;
                }
            }
        }

        return read with
        {
            Ended = ended,
            Unmined = unmined,
            Trouble = trouble,
        };
    }

    private async Task<TransactionEnded> EndOfAsync(SentTransaction sent)
    {
        foreach (var hash in sent.Hashes.Reverse())
        {
            if (await Node.ReceiptAsync(hash) is { } receipt)
            {
                return new TransactionEnded(
                    sent.Job,
                    hash,
                    Succeeded: receipt.Status.Value.IsOne,
                    (long)receipt.GasUsed.Value
                );
            }
        }

        // Another transaction of the same wallet took the nonce.
        return new TransactionEnded(sent.Job, Hash: null, Succeeded: false, GasUsed: 0);
    }

    /// <summary>Gives the node's refusal if it needs the operator, and otherwise null.</summary>
    private async Task<string?> BroadcastAsync(SentTransaction sent)
    {
        try
        {
            await Node.BroadcastAsync(Chain.Sign(sent).Raw);
            return null;
        }
        catch (RpcResponseException refusal)
        {
            if (Mentions(refusal, "insufficient funds"))
                return $"{sent.From} lacks the gas money to {sent.Job}.";
            if (HarmlessRefusals.Any(words => Mentions(refusal, words)))
                return null;
            return $"The node refuses the transaction to {sent.Job}: {refusal.Message}";
        }
    }

    private async Task<JobPlan> PlanAsync(JobToPlan wanted, long confirmed, GasPrice price)
    {
        var from = Chain.AddressOf((wanted.Job as Fill)?.Payer);
        try
        {
            var planner = new JobPlanner(Node, from, confirmed, price, wanted.HasReverted);
            var plan = await planner.PlanAsync(wanted.Job, Chain.Keys.Unseal);
            if (plan.Call is not { } call)
                return plan;

            // The input may hold a secret that is not public yet, and it is about to be stored.
            var sealedCall = call with { Input = Chain.Keys.Seal(call.Input) };
            return plan with { Call = sealedCall, Nonce = await Node.NonceAsync(from) };
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            // One job that cannot be planned, say in a broken token, must not hold up the defence of other channels.
            return new JobPlan(wanted.Job.Name);
        }
    }
}
