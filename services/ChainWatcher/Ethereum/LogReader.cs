using System.Diagnostics;
using System.Net;
using Nethereum.JsonRpc.Client;
using Nethereum.RPC.Eth.DTOs;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>What is done about a transaction whose calls are needed.</summary>
internal enum Tracing
{
    /// <summary>A fact is stored for good, so the reading waits until its trace is there.</summary>
    Required,

    /// <summary>It also waits for a trace that this node will never give, since another node may.</summary>
    RequiredOfAny,

    /// <summary>The reading has waited long enough. A stranger's transaction must not keep the hub blind.</summary>
    Tried,

    /// <summary>The node traces nothing.</summary>
    Off,
}

/// <summary>Fetches the logs of the adjudicator and the secret registry, for one poll.</summary>
/// <param name="range">The most blocks to ask for at a time.</param>
/// <param name="unfinished">Where the last round stopped, if that was within a block.</param>
internal sealed class LogReader(Node node, int range, Tracing tracing, UnfinishedBlock? unfinished)
{
    private const int FactsPerRound = 200;
    private const int RequestsPerRound = 20;

    /// <summary>Anyone can fill a block with transactions, and each takes a call to look up.</summary>
    private const int LookupsPerRound = 100;

    /// <summary>A node that cannot trace an older block has pruned it, and waiting would not bring it back.</summary>
    private const int RecentBlocks = 32;

    /// <summary>Behind a rate limit, a round could otherwise take so long that it is given up for lost.</summary>
    private static readonly TimeSpan TimePerRound = TimeSpan.FromSeconds(20);

    // These are by transaction, since one can cause many logs.
    private readonly Dictionary<string, List<byte[]>> _inputs = [];
    private readonly Dictionary<string, string> _senders = [];

    private readonly long _began = Stopwatch.GetTimestamp();

    /// <summary>Less than it was given, if the node has refused that.</summary>
    public int Range { get; private set; } = range;

    /// <summary>For the next round, also if this one fails.</summary>
    public UnfinishedBlock? Unfinished { get; private set; } = unfinished;

    /// <summary>The reading has stopped at a transaction that could not be traced.</summary>
    public bool AwaitsTrace { get; private set; }

    /// <summary>Tells the operator of a transaction that was read without its trace.</summary>
    public string? Untraced { get; private set; }

    private bool IsRoundOver =>
        _inputs.Count + _senders.Count >= LookupsPerRound || Stopwatch.GetElapsedTime(_began) > TimePerRound;

    /// <summary>
    /// The block before the one in which the secret registry was deployed. No earlier log can matter.
    /// </summary>
    public async Task<long> StartAsync()
    {
        var deployedIn = await node.ReadAsync(Contracts.Registry.Address, new DeployedInCall().Input());
        return (long)deployedIn.BaseUnits - 1;
    }

    /// <summary>
    /// The facts of the blocks after one, and the last block that was read. That may be short of the goal.
    /// </summary>
    public async Task<(List<Fact> Facts, long Reached)> ReadAsync(long after, long goal)
    {
        var facts = new List<Fact>();
        var reached = after;
        for (var requests = 0; requests < RequestsPerRound && reached < goal; requests++)
        {
            var (logs, through) = await FetchAsync(reached, goal);
            foreach (var block in logs.GroupBy(log => (long)log.BlockNumber.Value))
            {
                if (await ReadBlockAsync([.. block], isOld: goal - block.Key > RecentBlocks) is not { } ofBlock)
                    return (facts, block.Key - 1);

                facts.AddRange(ofBlock);
                if (HasReadEnough(facts))
                    return (facts, block.Key);
            }

            reached = through;
            if (HasReadEnough(facts))
                break;
        }
        return (facts, reached);
    }

    /// <summary>Providers limit the blocks and the results of a request, each in its own words.</summary>
    private static bool MayBeForItsRange(Exception refusal) =>
        refusal switch
        {
            RpcResponseException answer => !NodeHandler.IsRateLimit(answer.Message),
            RpcClientTimeoutException => true,
            { InnerException: HttpRequestException { StatusCode: { } status } } => status
                is not (
                    HttpStatusCode.TooManyRequests
                    or HttpStatusCode.BadGateway
                    or HttpStatusCode.ServiceUnavailable
                ),
            _ => false,
        };

    private bool IsWorthWaiting(TraceException failure, bool isOld)
    {
        var isPruned = failure.IsUnknownToNode && isOld;
        var mayPass = !failure.IsLasting && !isPruned;
        return tracing == Tracing.RequiredOfAny || (tracing == Tracing.Required && mayPass);
    }

    private bool HasReadEnough(List<Fact> facts) => facts.Count >= FactsPerRound || IsRoundOver;

    /// <summary>Null if the round is over before the last log. It reads at least one.</summary>
    private async Task<List<Fact>?> ReadBlockAsync(List<FilterLog> logs, bool isOld)
    {
        var hash = logs[0].BlockHash;
        var begun = Unfinished?.Hash == hash ? Unfinished : new UnfinishedBlock(hash, LogsRead: 0, Facts: []);
        var decoder = new LogDecoder(transaction => InputsOfAsync(transaction, isOld), SenderOfAsync);
        var facts = begun.Facts.ToList();
        for (var read = begun.LogsRead; read < logs.Count; read++)
        {
            Unfinished = new UnfinishedBlock(hash, read, facts);
            if (read > begun.LogsRead && IsRoundOver)
                return null;
            facts.AddRange(await decoder.FactsOfAsync(logs[read]));
        }

        Unfinished = null;
        return facts;
    }

    private async Task<(List<FilterLog> Logs, long Through)> FetchAsync(long after, long goal)
    {
        string[] contracts = [Contracts.Adjudicator.Address, Contracts.Registry.Address];
        while (true)
        {
            var blocks = (int)Math.Min(Range, goal - after);
            try
            {
                var logs = await node.LogsAsync(after + 1, after + blocks, contracts, [LogDecoder.Topics]);
                return (
                    [.. logs.OrderBy(log => log.BlockNumber.Value).ThenBy(log => log.LogIndex.Value)],
                    after + blocks
                );
            }
            catch (Exception refusal) when (blocks > 1 && MayBeForItsRange(refusal))
            {
                Range = blocks / 2;
                if (refusal is RpcClientTimeoutException)
                    throw;
            }
        }
    }

    private async Task<string> SenderOfAsync(string transaction)
    {
        if (!_senders.ContainsKey(transaction))
            _senders[transaction] = await node.SenderAsync(transaction);
        return _senders[transaction];
    }

    /// <summary>What a transaction called the adjudicator with.</summary>
    private async Task<List<byte[]>> InputsOfAsync(string transaction, bool isOld)
    {
        if (_inputs.TryGetValue(transaction, out var known))
            return known;

        var traced = await TryTraceAsync(transaction, isOld);
        var inputs = traced ?? await node.DirectInputAsync(transaction, Contracts.Adjudicator.Address);
        _inputs[transaction] = inputs;
        return inputs;
    }

    private async Task<List<byte[]>?> TryTraceAsync(string transaction, bool isOld)
    {
        if (tracing == Tracing.Off)
            return null;

        try
        {
            return await node.Traces.InputsAsync(transaction, Contracts.Adjudicator.Address);
        }
        catch (TraceException failure) when (IsWorthWaiting(failure, isOld))
        {
            AwaitsTrace = true;
            throw new NodeException($"The node does not trace the transaction {transaction} yet. {failure.Message}");
        }
        catch (TraceException failure)
        {
            Untraced = $"The transaction {transaction} was read without its trace. {failure.Message}";
            return null;
        }
    }
}
