using Nethereum.ABI.FunctionEncoding.Attributes;
using Nethereum.Contracts;
using Nethereum.Contracts.Standards.ERC20.ContractDefinition;
using Nethereum.JsonRpc.Client;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.ChainWatcher.Checks;

/// <summary>
/// Tries a transfer of a token without making it, before an asset may use that token. The adjudicator takes any token
/// in, but cannot pay every token out.
/// </summary>
internal sealed record TokenCheck(Node Node, CheckToken Asked) : Query
{
    private const int EtherDecimals = 18;
    private const int BlocksToFindAHolder = 1_000;
    private const int MaxHoldersToTry = 20;

    /// <summary>A fee on a smaller amount could round to nothing, and go unnoticed.</summary>
    private const int LeastBalanceToTry = 10_000;

    /// <summary>An address that no token should treat specially.</summary>
    private const string Stranger = "0x7a11000000000000000000000000000000007a11";

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        try
        {
            var result = await CheckAsync();
            return result.IsRefused(out var token, out var problem) ? new Refused(problem) : token;
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var code = error is RpcResponseException or NodeException
                ? ProblemCode.TokenRefused
                : ProblemCode.Unavailable;
            return new Refused(
                new Problem(code, $"The token could not be checked: {error.GetBaseException().Message}")
            );
        }
    }

    private static Problem Refusal(string reason) => new(ProblemCode.TokenRefused, reason);

    private async Task<Result<TokenChecked>> CheckAsync()
    {
        if (Asked.Token == Nitro.NoAddress)
            return new TokenChecked(EtherDecimals);
        if (await ReadDecimalsAsync() is not { } decimals)
            return Refusal($"There is no ERC-20 token with decimals() at {Asked.Token}.");
        if (await FindHolderAsync() is not { } holder)
        {
            return Refusal(
                "The token's transfers cannot be tried without someone who has some. Name such an address as 'holder'."
            );
        }
        if (await CheckTransferAsync(holder) is { } problem)
            return problem;
        return new TokenChecked(decimals);
    }

    /// <summary>Null unless the token answers with one word that holds a single byte.</summary>
    private async Task<int?> ReadDecimalsAsync()
    {
        var answer = await Node.TryCallAsync(Asked.Token, new DecimalsFunction().Input());
        if (answer is not { Length: 32 } || answer[..^1].Any(digit => digit != 0))
            return null;
        return answer[^1];
    }

    /// <summary>
    /// The probe's code stands in for the holder during one call. It answers with two booleans of a word each.
    /// </summary>
    private async Task<Problem?> CheckTransferAsync(string holder)
    {
        var probe = new ProbeCall(Asked.Token, Stranger).Input();
        var answer = await Node.TryCallAsync(holder, probe, code: Contracts.TokenProbe);

        var returnsTrue = answer is { Length: 64 } && answer[31] == 1;
        if (!returnsTrue)
        {
            return Refusal(
                "The token's transfer does not return true. Deposits of it would never come out of the adjudicator."
            );
        }

        var deliversAll = answer is [.., 1];
        if (!deliversAll)
        {
            return Refusal(
                "The token delivers less than is sent, as with a fee on transfer. "
                    + "Its channels would hold less than they owe."
            );
        }

        return null;
    }

    private async Task<string?> FindHolderAsync()
    {
        var head = await Node.HeadAsync();
        var candidates = Asked.Holder is { } named ? [named] : await RecentReceiversAsync(head);
        foreach (var holder in candidates.Where(holder => holder != Asked.Token))
        {
            var balance = await Node.ReadAsync(Asked.Token, CallInputs.BalanceOf(holder));
            if (balance >= LeastBalanceToTry)
                return holder;
        }

        return null;
    }

    /// <summary>The newest first.</summary>
    private async Task<IEnumerable<string>> RecentReceiversAsync(long head)
    {
        const int addressDigits = 40;
        var from = Math.Max(0, head - BlocksToFindAHolder);
        var transfers = await Node.LogsAsync(from, head, [Asked.Token], ContractLog.TopicOf<TransferEventDTO>());
        return transfers
            .Where(log => log.Topics.Length == 3)
            .Select(log => "0x" + $"{log.Topics[2]}"[^addressDigits..])
            .Reverse()
            .Distinct()
            .Take(MaxHoldersToTry);
    }

    [Function("probe")]
    private sealed class ProbeCall(string token, string receiver) : FunctionMessage
    {
        [Parameter("address", 1)]
        public string Token => token;

        [Parameter("address", 2)]
        public string Receiver => receiver;
    }
}
