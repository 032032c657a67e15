using Tallyway.Protocol;

namespace Tallyway.Client;

/// <summary>A wallet's own transactions about its channel.</summary>
internal sealed class WalletChain(Node node, WalletTerms terms, SignDigest sign, CancellationToken cancel)
{
    private const int LogRange = 1_000;

    public static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);

    public static async Task<WalletChain> OpenAsync(
        Uri url,
        WalletTerms terms,
        SignDigest sign,
        CancellationToken cancel
    )
    {
        var node = new Node(url);
        var id = await node.ChainIdAsync();
        if (id != terms.Channel.Chain)
            throw new WalletException($"The channel is on the chain {terms.Channel.Chain}, and this node serves {id}.");
        foreach (var contract in new[] { Contracts.Adjudicator, Contracts.ConsensusApp })
        {
            if (Hex.Of(Hex.Keccak(await node.CodeAsync(contract.Address))) != contract.CodeHash)
                throw new WalletException($"This chain does not have {contract.Name} at {contract.Address}.");
        }

        return new WalletChain(node, terms, sign, cancel);
    }

    public Task<Amount> HoldingsAsync() => node.HoldingsAsync(terms.Channel.Token, terms.Id());

    public async Task<(long Turn, long FinalizesAt, bool IsFinal)> StatusAsync()
    {
        var status = await node.StatusAsync(terms.Id());
        return (
            status.Turn,
            status.FinalizesAt,
            status.FinalizesAt != 0 && status.FinalizesAt <= (await node.BlockAsync(null)).Time
        );
    }

    /// <summary>
    /// The house's signature on a state, from the checkpoints since the channel opened. In a call it is the three words
    /// v, r and s.
    /// </summary>
    public async Task<string?> FindSignatureAsync(byte[] hash)
    {
        string[] kinds = [ContractLog.TopicOf<CheckpointLog>(), ContractLog.TopicOf<ChallengeClearedLog>()];
        for (
            var last = await node.HeadAsync();
            last >= 0 && (await node.BlockAsync(last)).Time >= terms.Generation - 86_400;
            last -= LogRange
        )
        {
            foreach (
                var log in await node.LogsAsync(
                    Math.Max(0, last - LogRange + 1),
                    last,
                    [Contracts.Adjudicator.Address],
                    kinds,
                    terms.Id()
                )
            )
            {
                var signatures =
                    from input in await InputsOfAsync(log.TransactionHash)
                    from start in Enumerable.Range(0, Math.Max(0, input.Length - 64))
                    where input[start] is 27 or 28
                    select Signatures.Canonical(input[(start + 1)..(start + 65)], input[start]);
                if (signatures.FirstOrDefault(signature => Signatures.IsBy(terms.House, hash, signature)) is { } found)
                    return found;
            }
        }

        return null;
    }

    /// <summary>Some tokens change an allowance only from zero.</summary>
    public async Task ApproveAsync(Amount amount)
    {
        var allowed = await node.ReadAsync(terms.Channel.Token, CallInputs.AllowanceOf(terms.Wallet));
        // Some tokens take a new allowance only in place of none.
        Amount[] toRaise = allowed.IsZero ? [amount] : [Amount.Zero, amount];
        var steps = allowed >= amount ? [] : toRaise;
        foreach (var step in steps)
            await TrySendAsync(terms.Channel.Token, CallInputs.Approve(step));
    }

    /// <summary>Ends when it is mined. False if it reverts, or would.</summary>
    public async Task<bool> TrySendAsync(string to, string input, Amount value = default)
    {
        if (await node.EstimateAsync(terms.Wallet, to, input, value) is not { } call)
            return false;
        var transaction = Node.Draft(
            terms.Channel.Chain,
            await node.NonceAsync(terms.Wallet),
            call,
            await node.PriceAsync()
        );
        var (raw, hash) = Node.Seal(transaction, await sign(transaction.RawHash));
        await node.BroadcastAsync(raw);
        for (; ; await Task.Delay(Pause, cancel))
        {
            if (await node.ReceiptAsync(hash) is { } receipt)
                return receipt.Status.Value.IsOne;
        }
    }

    /// <summary>Nothing is stored here, so a search that a trace would have helped can be run again.</summary>
    private async Task<List<byte[]>> InputsOfAsync(string transaction)
    {
        try
        {
            return await node.Traces.InputsAsync(transaction, Contracts.Adjudicator.Address);
        }
        catch (TraceException)
        {
            return await node.DirectInputAsync(transaction, Contracts.Adjudicator.Address);
        }
    }
}
