using Nethereum.JsonRpc.Client;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>The part of a poll that follows the transactions which are out.</summary>
internal sealed class SentTransactions(ChainProfile chain, Node node, IReadOnlyList<SentTransaction> all)
{
    /// <summary>Words in a node's refusal which show that it has the transaction, or has mined its nonce.</summary>
    private static readonly string[] SignsOfHaving = ["known", "already", "nonce"];

    private static readonly string[] SignsOfTooCheap = ["underpriced", "base fee"];

    /// <summary>
    /// One that is in no block is broadcast in every round, so that a crash, a reorganisation or a forgetful node
    /// cannot lose it.
    /// </summary>
    public async Task<(List<Unmined> Unmined, List<NonceGap> Gaps)> BroadcastAsync()
    {
        var unmined = new List<Unmined>();
        var gaps = new List<NonceGap>();
        foreach (var ofSender in all.OrderBy(sent => sent.Nonce).GroupBy(sent => sent.From))
        {
            var nextNonce = await node.NonceAsync(ofSender.Key);
            foreach (var sent in ofSender.Where(sent => sent.Nonce >= nextNonce))
                unmined.Add(await BroadcastAsync(sent));
            if (await FindGapAsync(ofSender, nextNonce) is { } gap)
                gaps.Add(gap);
        }
        return (unmined, gaps);
    }

    /// <summary>Those whose nonce is used up in the confirmed block.</summary>
    public async Task<List<TransactionEnded>> FindEndedAsync(long confirmed)
    {
        var ended = new List<TransactionEnded>();
        foreach (var ofSender in all.OrderBy(sent => sent.Nonce).GroupBy(sent => sent.From))
        {
            var nextNonce = await node.NonceAsync(ofSender.Key, confirmed);
            foreach (var sent in ofSender.Where(sent => sent.Nonce < nextNonce))
                ended.Add(await EndOfAsync(sent));
        }
        return ended;
    }

    private static bool Mentions(RpcResponseException refusal, params string[] signs) =>
        signs.Any(sign => refusal.Message.Contains(sign, StringComparison.OrdinalIgnoreCase));

    /// <summary>
    /// A reorganisation below the depth can drop a transaction that had ended. If the node still has that one, it must
    /// not be replaced.
    /// </summary>
    private async Task<NonceGap?> FindGapAsync(IGrouping<string, SentTransaction> ofSender, long nextNonce)
    {
        var holdsUpOthers = ofSender.Last().Nonce > nextNonce && ofSender.All(sent => sent.Nonce != nextNonce);
        if (!holdsUpOthers)
            return null;
        return await node.PendingNonceAsync(ofSender.Key) == nextNonce ? new NonceGap(ofSender.Key, nextNonce) : null;
    }

    private async Task<TransactionEnded> EndOfAsync(SentTransaction sent)
    {
        foreach (var hash in sent.Hashes.Reverse())
        {
            if (await node.ReceiptAsync(hash) is { } receipt)
            {
                return new TransactionEnded(
                    sent.Job,
                    hash,
                    Succeeded: receipt.Status.Value.IsOne,
                    (long)receipt.GasUsed.Value
                );
            }
        }

        // Another transaction of the same wallet took the nonce.
        return new TransactionEnded(sent.Job, Hash: null, Succeeded: false, GasUsed: 0);
    }

    private async Task<Unmined> BroadcastAsync(SentTransaction sent)
    {
        try
        {
            await node.BroadcastAsync(chain.Sign(sent).Raw);
            return new Unmined(sent.Job, Broadcast.Accepted);
        }
        catch (RpcResponseException refusal)
        {
            if (Mentions(refusal, "insufficient funds"))
                return new Unmined(sent.Job, Broadcast.LacksFunds, $"{sent.From} lacks the gas money to {sent.Job}.");
            if (Mentions(refusal, SignsOfTooCheap))
                return new Unmined(sent.Job, Broadcast.TooCheap);
            if (Mentions(refusal, SignsOfHaving))
                return new Unmined(sent.Job, Broadcast.Accepted);

            var trouble = $"The node refuses the transaction to {sent.Job}: {refusal.Message}";
            return new Unmined(sent.Job, Broadcast.Refused, trouble);
        }
    }
}
