using Nethereum.JsonRpc.Client;

namespace Tallyway.ChainWatcher.Watching;

/// <summary>The part of a poll that follows the transactions which are out.</summary>
internal sealed class SentTransactions(ChainProfile chain, Node node)
{
    /// <summary>Words in a node's refusal which show that it has the transaction, or has mined its nonce.</summary>
    private static readonly string[] SignsOfHaving = ["known", "already", "nonce"];

    private static readonly string[] SignsOfTooCheap = ["underpriced", "base fee"];

    /// <summary>
    /// Finds those that have ended. One that is in no block is broadcast in every round, so that a crash, a
    /// reorganisation or a forgetful node cannot lose it.
    /// </summary>
    public async Task<Polled> FollowAsync(IReadOnlyList<SentTransaction> all, Polled read, long confirmed)
    {
        var ended = new List<TransactionEnded>();
        var unmined = new List<Unmined>();
        foreach (var ofSender in all.GroupBy(sent => sent.From))
        {
            var nextConfirmedNonce = await node.NonceAsync(ofSender.Key, confirmed);
            var nextMinedNonce = await node.NonceAsync(ofSender.Key);
            foreach (var sent in ofSender.OrderBy(sent => sent.Nonce))
            {
                if (sent.Nonce < nextConfirmedNonce)
                    ended.Add(await EndOfAsync(sent));
                else if (sent.Nonce >= nextMinedNonce)
                    unmined.Add(await BroadcastAsync(sent));
            }
        }

        var trouble = unmined.Select(transaction => transaction.Trouble).OfType<string>().FirstOrDefault();
        return read with { Ended = ended, Unmined = unmined, Trouble = trouble ?? read.Trouble };
    }

    private static bool Mentions(RpcResponseException refusal, params string[] signs) =>
        signs.Any(sign => refusal.Message.Contains(sign, StringComparison.OrdinalIgnoreCase));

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
