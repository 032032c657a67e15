namespace Tallyway.ChainWatcher.Checks;

/// <summary>Checks a chain's contracts before they are trusted with money.</summary>
internal static class ContractCheck
{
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

    /// <summary>
    /// A node on another chain would show deposits that are worth nothing, and no challenge that matters.
    /// </summary>
    public static async Task RequireChainAsync(Node node, long chain)
    {
        var actualChain = await node.ChainIdAsync();
        if (actualChain != chain)
            throw new NodeException($"The node is on the chain {actualChain}, not {chain}.");
    }

    public static async Task RequireContractsAsync(Node node, long chain)
    {
        await RequireChainAsync(node, chain);
        var missing = await MissingAsync(node);
        if (missing.Count > 0)
            throw new NodeException($"{missing[0].Name} is not deployed on this chain. Run 'tally chain deploy'.");
    }
}
