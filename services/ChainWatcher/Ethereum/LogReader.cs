using System.Numerics;
using Nethereum.JsonRpc.Client;
using Nethereum.RPC.Eth.DTOs;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>
/// Turns the logs of the adjudicator and the secret registry into facts. Anyone can cause a log, so none may stop the
/// reading.
/// </summary>
internal sealed class LogReader(Node node)
{
    private const int LogsPerRound = 200;

    private static readonly Dictionary<string, LogKind> KindsByTopic = new()
    {
        [Abi.Topic(Abi.ChallengeRegistered)] = LogKind.Challenge,
        [Abi.Topic(Abi.ChallengeCleared)] = LogKind.Checkpoint,
        [Abi.Topic(Abi.Checkpointed)] = LogKind.Checkpoint,
        [Abi.Topic("Concluded(bytes32,uint48)")] = LogKind.Conclusion,
        [Abi.Topic("AllocationUpdated(bytes32,uint256,uint256,uint256)")] = LogKind.Payout,
        [Abi.Topic("Deposited(bytes32,address,uint256)")] = LogKind.Deposit,
        [Abi.Topic("SecretRegistered(bytes32,bytes32,uint256)")] = LogKind.Secret,
        [Abi.Topic("VoucherRegistered(bytes32,uint256,bytes32,bytes32,uint8,uint256)")] = LogKind.Voucher,
    };

    /// <summary>What each transaction called the adjudicator with. One transaction can cause many logs.</summary>
    private readonly Dictionary<string, List<byte[]>> _inputs = [];

    private enum LogKind
    {
        Challenge,
        Checkpoint,
        Conclusion,
        Payout,
        Deposit,
        Secret,
        Voucher,
    }

    /// <summary>
    /// The block before the one in which the secret registry was deployed. No earlier log can matter.
    /// </summary>
    public async Task<long> StartAsync()
    {
        var deployedIn = await node.ReadAsync(Contracts.Registry.Address, Abi.Input("since()"));
        return (long)deployedIn.BaseUnits - 1;
    }

    /// <summary>
    /// The facts of the blocks after one, and the last block that was read. That may be short of the goal.
    /// </summary>
    public async Task<(List<Fact> Facts, long Reached)> ReadAsync(long after, long through)
    {
        List<FilterLog> logs;
        try
        {
            logs = await FetchAsync(after, through);
        }
        catch (Exception error) when (error is RpcResponseException or RpcClientUnknownException && through - after > 1)
        {
            // Providers limit the blocks and the results of a request, each in its own way. So the range is halved.
            return await ReadAsync(after, after + ((through - after) / 2));
        }

        // A round always ends with a whole block.
        var reached = logs.Count > LogsPerRound ? (long)logs[LogsPerRound].BlockNumber.Value : through;
        var facts = new List<Fact>();
        foreach (var log in logs.TakeWhile(log => log.BlockNumber.Value <= reached))
        {
            if (await FactOfAsync(log) is { } fact)
                facts.Add(fact);
        }

        return (facts, reached);
    }

    /// <summary>A voucher is kept in the place of a secret: its total, and then its signature.</summary>
    private static SecretShown VoucherOf(string key, AbiReader data)
    {
        var total = Hex.Of(data.Word(0));
        var signature = NitroAbi.CanonicalSignature(r: data.Word(1), s: data.Word(2), v: data.Word(3));
        return new SecretShown(key, total + signature["0x".Length..], Time: (long)data.Number(4));
    }

    private static Challenged? ChallengeOf(string channel, AbiReader data) =>
        AbiReader.TryRead(() => data.SignedState(2)) is { } state
            ? new Challenged(channel, state, FinalizesAt: (long)data.Number(0))
            : null;

    // The next three logs leave out what a party needs in order to go on. It is taken from the calls that made them.

    private static Checkpointed CheckpointOf(string channel, AbiReader data, List<byte[]> inputs)
    {
        var turn = (long)data.Number(0);
        var states = ReadCalls(inputs, Abi.Checkpoint, call => StateIn(call, channel, place: 2));
        return new Checkpointed(channel, turn, states.FirstOrDefault(state => state.Turn == turn));
    }

    private static Concluded ConclusionOf(string channel, AbiReader data, List<byte[]> inputs)
    {
        var concluded = ReadCalls(inputs, Abi.Conclude, call => StateIn(call, channel, place: 1));
        var concludedAndPaid = ReadCalls(inputs, Abi.ConcludeAndPay, call => StateIn(call, channel, place: 1));
        return new Concluded(
            channel,
            Time: (long)data.Number(0),
            concluded.Concat(concludedAndPaid).FirstOrDefault()?.Outcome
        );
    }

    private static PaidOut PayoutOf(string channel, AbiReader data, List<byte[]> inputs)
    {
        var heldBefore = data.Number(1);
        var heldAfter = data.Number(2);
        var paid = BigInteger.Max(0, heldBefore - heldAfter);
        var calls = ReadCalls(inputs, Abi.PaySome, call => PartialPayoutIn(call, channel));
        return new PaidOut(channel, new Amount(heldBefore), new Amount(paid), [.. calls]);
    }

    /// <summary>Null if the call is about another channel.</summary>
    private static Candidate? StateIn(AbiReader call, string channel, int place) =>
        call.ChannelId(0) == channel ? call.SignedState(place) : null;

    private static PartialPayout? PartialPayoutIn(AbiReader call, string channel)
    {
        if (Hex.Of(call.Word(1)) != channel)
            return null;
        if (new AbiReader(call.Bytes(2)).Outcome(0) is not { } before)
            return null;

        var indices = call.Array(4, (items, index) => items.Number(index));
        return new PartialPayout(
            before,
            [.. indices.Where(index => index < before.Shares.Count).Select(index => (int)index)]
        );
    }

    /// <summary>Reads the calls to one function, and skips those that cannot be read.</summary>
    private static IEnumerable<T> ReadCalls<T>(List<byte[]> inputs, string function, Func<AbiReader, T?> read)
        where T : class =>
        inputs
            .Select(input => AbiReader.ArgumentsOf(function, input))
            .OfType<AbiReader>()
            .Select(call => AbiReader.TryRead(() => read(call)))
            .OfType<T>();

    private async Task<List<FilterLog>> FetchAsync(long after, long through)
    {
        string[] contracts = [Contracts.Adjudicator.Address, Contracts.Registry.Address];
        string[] anyOfTheseTopics = [.. KindsByTopic.Keys];
        var logs = await node.LogsAsync(after + 1, through, contracts, [anyOfTheseTopics]);
        return [.. logs.OrderBy(log => log.BlockNumber.Value).ThenBy(log => log.LogIndex.Value)];
    }

    private async Task<Fact?> FactOfAsync(FilterLog log)
    {
        // Every one of these logs has a channel's id or a lock's key as its second topic.
        var subject = $"{log.Topics[1]}";
        var data = new AbiReader(Hex.Bytes(log.Data));
        return KindsByTopic.GetValueOrDefault($"{log.Topics[0]}", LogKind.Checkpoint) switch
        {
            LogKind.Deposit => new Funded(subject, Token: data.Address(0), Held: new Amount(data.Number(1)))
            {
                From = await node.SenderAsync(log.TransactionHash),
            },
            LogKind.Secret => new SecretShown(subject, Secret: Hex.Of(data.Word(0)), Time: (long)data.Number(1)),
            LogKind.Voucher => VoucherOf(subject, data),
            LogKind.Challenge => ChallengeOf(subject, data),
            LogKind.Payout => PayoutOf(subject, data, await InputsOfAsync(log)),
            LogKind.Conclusion => ConclusionOf(subject, data, await InputsOfAsync(log)),
            _ => CheckpointOf(subject, data, await InputsOfAsync(log)),
        };
    }

    private async Task<List<byte[]>> InputsOfAsync(FilterLog log)
    {
        var transaction = log.TransactionHash;
        if (!_inputs.ContainsKey(transaction))
            _inputs[transaction] = await node.InputsAsync(transaction, Contracts.Adjudicator.Address);
        return _inputs[transaction];
    }
}
