using System.Numerics;
using Nethereum.ABI.FunctionEncoding.Attributes;
using Nethereum.Contracts;
using Nethereum.RPC.Eth.DTOs;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>Turns logs into facts. Anyone can cause a log, so none may stop the reading.</summary>
/// <param name="inputsOf">Gives what a transaction called the adjudicator with.</param>
/// <param name="senderOf">Gives who sent a transaction.</param>
internal sealed class LogDecoder(Func<string, Task<List<byte[]>>> inputsOf, Func<string, Task<string>> senderOf)
{
    public static string[] Topics { get; } =
    [
        ContractLog.TopicOf<ChallengeLog>(),
        ContractLog.TopicOf<ChallengeClearedLog>(),
        ContractLog.TopicOf<CheckpointLog>(),
        ContractLog.TopicOf<ConcludedLog>(),
        ContractLog.TopicOf<PayoutLog>(),
        ContractLog.TopicOf<DepositedLog>(),
        ContractLog.TopicOf<SecretLog>(),
        ContractLog.TopicOf<VoucherLog>(),
    ];

    /// <summary>One, or none for a log that no channel of ours could cause.</summary>
    public async Task<IEnumerable<Fact>> FactsOfAsync(FilterLog log) =>
        await FactOfAsync(log) is { } fact ? [fact] : [];

    private static T? As<T>(FilterLog log)
        where T : class, IEventDTO, new() => log.IsLogForEvent<T>() ? log.DecodeEvent<T>().Event : null;

    /// <summary>A voucher is kept in the place of a secret: its total, and then its signature.</summary>
    private static SecretShown VoucherOf(string key, VoucherLog voucher)
    {
        var signature = NitroAbi.CanonicalSignature(voucher.R, voucher.S, [voucher.V]);
        return new SecretShown(key, Hex.Of(Hex.Word(voucher.Total)) + signature["0x".Length..], (long)voucher.Time);
    }

    private static Challenged? ChallengeOf(string channel, AbiReader data) =>
        AbiReader.TryRead(() => data.SignedState(2)) is { } state
            ? new Challenged(channel, state, FinalizesAt: (long)data.Number(0))
            : null;

    // The next three logs leave out what a party needs in order to go on. It is taken from the calls that made them.

    private static Checkpointed CheckpointOf(string channel, CheckpointLog log, List<byte[]> inputs)
    {
        var states = ReadCalls<CheckpointCall, Candidate>(inputs, call => StateIn(call, channel, place: 2));
        return new Checkpointed(channel, log.Turn, states.FirstOrDefault(state => state.Turn == log.Turn));
    }

    private static Concluded ConclusionOf(string channel, ConcludedLog log, List<byte[]> inputs)
    {
        var alone = ReadCalls<ConcludeCall, Candidate>(inputs, call => StateIn(call, channel, place: 1));
        var withPayout = ReadCalls<ConcludeAndPayCall, Candidate>(inputs, call => StateIn(call, channel, place: 1));
        return new Concluded(channel, log.Time, alone.Concat(withPayout).FirstOrDefault()?.Outcome);
    }

    private static PaidOut PayoutOf(string channel, PayoutLog log, List<byte[]> inputs)
    {
        var paid = BigInteger.Max(0, log.HeldBefore - log.HeldAfter);
        var calls = ReadCalls<PaySomeCall, PartialPayout>(inputs, call => PartialPayoutIn(call, channel));
        return new PaidOut(channel, new Amount(log.HeldBefore), new Amount(paid), [.. calls]);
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
    private static IEnumerable<T> ReadCalls<TFunction, T>(List<byte[]> inputs, Func<AbiReader, T?> read)
        where TFunction : FunctionMessage
        where T : class =>
        inputs
            .Select(AbiReader.ArgumentsOf<TFunction>)
            .OfType<AbiReader>()
            .Select(call => AbiReader.TryRead(() => read(call)))
            .OfType<T>();

    private async Task<Fact?> FactOfAsync(FilterLog log)
    {
        var subject = $"{log.Topics[1]}";
        var transaction = log.TransactionHash;
        if (As<DepositedLog>(log) is { } deposit)
        {
            var funded = new Funded(subject, deposit.Token.ToLowerInvariant(), new Amount(deposit.Held));
            return funded with { From = await senderOf(transaction) };
        }
        if (As<SecretLog>(log) is { } secret)
            return new SecretShown(subject, Hex.Of(secret.Secret), (long)secret.Time);
        if (As<VoucherLog>(log) is { } voucher)
            return VoucherOf(subject, voucher);
        if (As<PayoutLog>(log) is { } payout)
            return PayoutOf(subject, payout, await inputsOf(transaction));
        if (As<ConcludedLog>(log) is { } conclusion)
            return ConclusionOf(subject, conclusion, await inputsOf(transaction));
        if ((As<CheckpointLog>(log) ?? As<ChallengeClearedLog>(log)) is { } checkpoint)
            return CheckpointOf(subject, checkpoint, await inputsOf(transaction));
        return ChallengeOf(subject, new AbiReader(Hex.Bytes(log.Data)));
    }
}
