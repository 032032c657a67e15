using System.Numerics;
using Nethereum.JsonRpc.Client;
using Nethereum.RPC.Eth.DTOs;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>Turns the adjudicator's and the registry's logs into facts. Anyone can cause one, so none may stop the reading.</summary>
internal sealed class LogReader(Node node)
{
    private const int LogsPerRound = 200;

    private static readonly string Challenge = Abi.Topic(Abi.ChallengeRegistered);
    private static readonly string Clearing = Abi.Topic(Abi.ChallengeCleared);
    private static readonly string Checkpoint = Abi.Topic(Abi.Checkpointed);
    private static readonly string Conclusion = Abi.Topic("Concluded(bytes32,uint48)");
    private static readonly string Payout = Abi.Topic("AllocationUpdated(bytes32,uint256,uint256,uint256)");
    private static readonly string Deposit = Abi.Topic("Deposited(bytes32,address,uint256)");
    private static readonly string Secret = Abi.Topic("SecretRegistered(bytes32,bytes32,uint256)");
    private static readonly string Voucher = Abi.Topic(
        "VoucherRegistered(bytes32,uint256,bytes32,bytes32,uint8,uint256)"
    );

    private readonly Dictionary<string, List<byte[]>> _inputs = [];

    /// <summary>The block before the first that can matter.</summary>
    public async Task<long> StartAsync() =>
        (long)(await node.ReadAsync(Contracts.Registry.Address, Abi.Input("since()"))).BaseUnits - 1;

    /// <summary>Providers limit the blocks and the results of a request, each in its own way. So a refused range is halved.</summary>
    public async Task<(List<Fact> Facts, long Reached)> ReadAsync(long after, long through)
    {
        string[] kinds = [Challenge, Clearing, Checkpoint, Conclusion, Payout, Deposit, Secret, Voucher];
        List<FilterLog> logs;
        try
        {
            logs =
            [
                .. (
                    await node.LogsAsync(
                        after + 1,
                        through,
                        [Contracts.Adjudicator.Address, Contracts.Registry.Address],
                        [kinds]
                    )
                ).OrderBy(log => (log.BlockNumber.Value, log.LogIndex.Value)),
            ];
        }
        catch (Exception error) when (error is RpcResponseException or RpcClientUnknownException && through - after > 1)
        {
            return await ReadAsync(after, after + ((through - after) / 2));
        }

        var (facts, reached) = (
            new List<Fact>(),
            logs.Count > LogsPerRound ? (long)logs[LogsPerRound].BlockNumber.Value : through
        );
        foreach (var log in logs.TakeWhile(log => log.BlockNumber.Value <= reached))
        {
            if (await FactOfAsync(log) is { } fact)
                facts.Add(fact);
        }

        return (facts, reached);
    }

    private async Task<Fact?> FactOfAsync(FilterLog log)
    {
        var (kind, subject, data) = (
            log.Topics[0].ToString()!,
            log.Topics[1].ToString()!,
            new AbiReader(Hex.Bytes(log.Data))
        );
        if (kind == Deposit)
            return new Funded(subject, Hex.Of(data.Word(0).AsSpan(12)), new Amount(data.Number(1)));
        if (kind == Secret)
            return new SecretShown(subject, Hex.Of(data.Word(0)), (long)data.Number(1));
        if (kind == Voucher)
        {
            return new SecretShown(
                subject,
                Hex.Of(data.Word(0)) + Signatures.Canonical([.. data.Word(1), .. data.Word(2)], data.Word(3)[^1])[2..],
                (long)data.Number(4)
            );
        }
        if (kind == Challenge)
        {
            return AbiReader.Legible(() => data.Candidate(2)) is { } candidate
                ? new Challenged(subject, candidate, (long)data.Number(0))
                : null;
        }

        // These logs leave out what a party needs in order to go on, so it is taken from the calls that made them.
        var inputs = _inputs.GetValueOrDefault(log.TransactionHash)
            ?? (
                _inputs[log.TransactionHash] = await node.InputsAsync(
                    log.TransactionHash,
                    Contracts.Adjudicator.Address
                )
            );
        if (kind == Payout)
        {
            var calls = Calls(Abi.PaySome, call =>
                Hex.Of(call.Word(1)) == subject && new AbiReader(call.Bytes(2)).Outcome(0) is { } before
                    ? new PartialPayout(
                        before,
                        [
                            .. call.Array(4, (indices, place) => indices.Number(place))
                                .Where(index => index < before.Shares.Count)
                                .Select(index => (int)index),
                        ]
                    )
                    : null
            );
            return new PaidOut(
                subject,
                new Amount(data.Number(1)),
                new Amount(BigInteger.Max(0, data.Number(1) - data.Number(2))),
                [.. calls]
            );
        }

        var turnOrTime = (long)data.Number(0);
        return kind == Conclusion
            ? new Concluded(
                subject,
                turnOrTime,
                Calls(Abi.Conclude, call => Of(call, 1))
                    .Concat(Calls(Abi.ConcludeAndPay, call => Of(call, 1)))
                    .FirstOrDefault()
                    ?.Outcome
            )
            : new Checkpointed(
                subject,
                turnOrTime,
                Calls(Abi.Checkpoint, call => Of(call, 2)).FirstOrDefault(state => state.Turn == turnOrTime)
            );

        Candidate? Of(AbiReader call, int place) => call.ChannelId(0) == subject ? call.Candidate(place) : null;

        IEnumerable<T> Calls<T>(string function, Func<AbiReader, T?> read)
            where T : class =>
            inputs
                .Select(input =>
                    AbiReader.ArgumentsOf(function, input) is { } call ? AbiReader.Legible(() => read(call)) : null
                )
                .OfType<T>();
    }
}
