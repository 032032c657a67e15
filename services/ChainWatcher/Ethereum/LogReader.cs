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

    /// <summary>The reading has waited long enough. A stranger's transaction must not keep the hub blind.</summary>
    Tried,

    /// <summary>The node traces nothing.</summary>
    Off,
}

/// <summary>Fetches the logs of the adjudicator and the secret registry, for one poll.</summary>
/// <param name="range">The most blocks to ask for at a time.</param>
internal sealed class LogReader(Node node, int range, Tracing tracing)
{
    private const int FactsPerRound = 200;
    private const int RequestsPerRound = 20;

    /// <summary>Behind a rate limit, a round could otherwise take so long that it is given up for lost.</summary>
    private static readonly TimeSpan TimePerRound = TimeSpan.FromSeconds(20);

    /// <summary>What each transaction called the adjudicator with. One transaction can cause many logs.</summary>
    private readonly Dictionary<string, List<byte[]>> _inputs = [];

    private readonly long _began = Stopwatch.GetTimestamp();

    /// <summary>Less than it was given, if the node has refused that.</summary>
    public int Range { get; private set; } = range;

    /// <summary>The reading has stopped at a transaction that could not be traced.</summary>
    public bool AwaitsTrace { get; private set; }

    /// <summary>Tells the operator of a transaction that was read without its trace.</summary>
    public string? Untraced { get; private set; }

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
        var decoder = new LogDecoder(InputsOfAsync, node.SenderAsync);
        var facts = new List<Fact>();
        var reached = after;
        for (var requests = 0; requests < RequestsPerRound && reached < goal; requests++)
        {
            var (logs, through) = await FetchAsync(reached, goal);
            foreach (var block in logs.GroupBy(log => (long)log.BlockNumber.Value))
            {
                foreach (var log in block)
                    facts.AddRange(await decoder.FactsOfAsync(log));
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

    private bool HasReadEnough(List<Fact> facts) =>
        facts.Count >= FactsPerRound || Stopwatch.GetElapsedTime(_began) > TimePerRound;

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

    private async Task<List<byte[]>> InputsOfAsync(string transaction)
    {
        if (_inputs.TryGetValue(transaction, out var known))
            return known;

        var traced = await TryTraceAsync(transaction);
        var inputs = traced ?? await node.DirectInputAsync(transaction, Contracts.Adjudicator.Address);
        _inputs[transaction] = inputs;
        return inputs;
    }

    private async Task<List<byte[]>?> TryTraceAsync(string transaction)
    {
        if (tracing == Tracing.Off)
            return null;

        try
        {
            return await node.Traces.InputsAsync(transaction, Contracts.Adjudicator.Address);
        }
        catch (TraceException failure) when (tracing == Tracing.Required && !failure.IsLasting)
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
