using Tallyway.ChainWatcher.Checks;
using Tallyway.ChainWatcher.Ethereum;
using Tallyway.ChainWatcher.Jobs;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// One round of calls to the node: read what is confirmed, broadcast what was committed, and plan the jobs.
/// </summary>
/// <param name="LastRead">The last block whose logs have been read. Null if none have.</param>
/// <param name="LastHead">The newest block as of the last round. Null unless that round went through.</param>
/// <param name="HasWork">There is something to do even if no block has come.</param>
internal sealed record Poll(
    ChainProfile Chain,
    Node Node,
    long Round,
    Block? LastRead,
    long? LastHead,
    IReadOnlyList<SentTransaction> Sent,
    IReadOnlyList<JobToPlan> Jobs,
    bool HasWork
) : Query
{
    private const long GenesisBlock = 0;

    /// <summary>A provider's address leads to many nodes, and some are always a little behind the others.</summary>
    private const int BlocksOfLagAllowed = 32;

    /// <summary>How long it waits before its first call.</summary>
    public TimeSpan Pause { get; init; }

    public required NodeCheck Check { get; init; }

    public required int LogRange { get; init; }

    public required Tracing Tracing { get; init; }

    public UnfinishedBlock? Unfinished { get; init; }

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel) => await RunAsync(cancel);

    public async Task<Polled> RunAsync(CancellationToken cancel)
    {
        await Task.Delay(Pause, cancel);
        var logs = new LogReader(Node, LogRange, Tracing, Unfinished);
        var polled = new Polled(Round);
        try
        {
            polled = await CheckNodeAsync();
            polled = await ReadAsync(polled, logs);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            // A node can answer anything, and the next round must come whatever it was.
            polled = polled with { Trouble = error.GetBaseException().Message };
        }
        return polled with { LogRange = logs.Range, AwaitsTrace = logs.AwaitsTrace, Unfinished = logs.Unfinished };
    }

    private async Task<Polled> CheckNodeAsync()
    {
        var passed = new Polled(Round) { HasCheckedNode = true };
        if (Check == NodeCheck.ChainId)
            await ContractCheck.RequireChainAsync(Node, Chain.Id);
        if (Check != NodeCheck.Everything)
            return passed;

        await ContractCheck.RequireContractsAsync(Node, Chain.Id);
        return passed with { WhyNoTraces = await Node.Traces.WhyNoneAsync() };
    }

    private async Task<Polled> ReadAsync(Polled nothing, LogReader logs)
    {
        var head = await Node.HeadAsync();
        if (head == LastHead && !HasWork)
            return nothing;

        var confirmed = Chain.Finality is { } tag
            ? await Node.NewestAsync(tag)
            : Math.Max(GenesisBlock, head - Chain.Depth);
        var after = LastRead?.Number ?? await logs.StartAsync();
        if (IsALittleBehind(confirmed, after))
            return nothing;
        if (await WasReorganisedAsync())
            return nothing with { WasReorganised = true };

        var (facts, reached) = await logs.ReadAsync(after, confirmed);
        var read = nothing with
        {
            Head = head,
            Facts = facts,
            Reached = reached == LastRead?.Number ? LastRead : await Node.BlockAsync(reached),
            IsCaughtUp = reached == confirmed,
            Trouble = logs.Untraced,
        };

        // A plan that rests on old logs could answer a challenge that is over, or miss one.
        return read.IsCaughtUp ? await new PollActions(Chain, Node, read, confirmed).RunAsync(Sent, Jobs) : read;
    }

    /// <summary>Throws if the node is further behind what has been read.</summary>
    private bool IsALittleBehind(long confirmed, long after)
    {
        if (LastRead is null && confirmed <= after)
            throw new NodeException("The contracts' block is not confirmed yet, or the node has fallen behind.");

        // Such a tag moves by many blocks at a time, so a node that has yet to see it move is no further behind.
        var lag = after - confirmed;
        if (lag > BlocksOfLagAllowed && Chain.Finality is null)
            throw new NodeException($"The node has fallen behind: it lacks {lag} blocks that were confirmed.");
        return lag > 0;
    }

    private async Task<bool> WasReorganisedAsync()
    {
        if (LastRead is null)
            return false;

        var sameNumber = await Node.BlockAsync(LastRead.Number);
        return sameNumber.Hash != LastRead.Hash;
    }
}
