namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>Checks made before a chain's contracts, or a token, are trusted with money.</summary>
internal static class Inspection
{
    private const int BlocksToFindAHolder = 1_000;

    /// <summary>An address that no token should treat specially.</summary>
    private const string Stranger = "0x7a11000000000000000000000000000000007a11";

    /// <summary>The contracts that are not deployed. It throws if one has other code than ours.</summary>
    public static async Task<List<Contract>> MissingAsync(Node node)
    {
        var missing = new List<Contract>();
        foreach (var contract in Contracts.All)
        {
            var code = await node.CodeAsync(contract.Address);
            if (code.Length == 0)
            {
                missing.Add(contract);
            }
            else if (Hex.Of(Hex.Keccak(code)) != contract.CodeHash)
            {
                throw new NodeException(
                    $"The code at {contract.Address} is not {contract.Name}'s, so the chain is not used."
                );
            }
        }

        return missing;
    }

    public static async Task RequireContractsAsync(Node node, long chain)
    {
        if (await node.ChainIdAsync() is var id && id != chain)
            throw new NodeException($"The node is on the chain {id}, not {chain}.");
        if (await MissingAsync(node) is [var first, ..])
            throw new NodeException($"{first.Name} is not deployed on this chain. Run 'tally chain deploy'.");
    }

    /// <summary>Tries a transfer without making it. The adjudicator takes any token in, but cannot pay every token out.</summary>
    public static async Task<Message> CheckAsync(Node node, CheckToken check)
    {
        if (check.Token == Nitro.NoAddress)
            return new TokenChecked(18);
        if (
            await node.TryCallAsync(check.Token, Abi.Input("decimals()")) is not [.. var zeros, var decimals]
            || zeros.Length != 31
            || zeros.Any(digit => digit != 0)
        )
        {
            return Refuse($"There is no ERC-20 token with decimals() at {check.Token}.");
        }
        if (await FindHolderAsync(node, check) is not { } holder)
        {
            return Refuse(
                "The token's transfers cannot be tried without someone who has some. Name such an address as 'holder'."
            );
        }

        return await node.TryCallAsync(
            holder,
            Abi.Input("probe(address,address)", check.Token, Stranger),
            code: Contracts.TokenProbe
        ) switch
        {
            { Length: 64 } answer when answer[31] == 1 => answer[63] == 1
                ? new TokenChecked(decimals)
                : Refuse(
                    "The token delivers less than is sent, as with a fee on transfer. Its channels would hold less than they owe."
                ),
            _ => Refuse(
                "The token's transfer does not return true. Deposits of it would never come out of the adjudicator."
            ),
        };

        static Refused Refuse(string reason) => new(new Problem(ProblemCode.TokenRefused, reason));
    }

    private static async Task<string?> FindHolderAsync(Node node, CheckToken check)
    {
        var head = await node.HeadAsync();
        var receivers = check.Holder is { } named
            ? [named]
            : (
                await node.LogsAsync(
                    Math.Max(0, head - BlocksToFindAHolder),
                    head,
                    [check.Token],
                    Abi.Topic("Transfer(address,address,uint256)")
                )
            )
                .Where(log => log.Topics.Length == 3)
                .Select(log => $"0x{log.Topics[2].ToString()![^40..]}")
                .Reverse()
                .Distinct()
                .Take(20);
        foreach (var holder in receivers.Where(holder => holder != check.Token))
        {
            // A fee on a tiny amount would round to nothing.
            if (await node.ReadAsync(check.Token, Abi.Input("balanceOf(address)", holder)) >= 10_000)
                return holder;
        }

        return null;
    }
}
