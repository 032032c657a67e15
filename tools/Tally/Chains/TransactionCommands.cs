using System.CommandLine;

namespace Tallyway.Tally.Chains;

/// <summary>The hub's transactions that no confirmed block has yet.</summary>
internal static class TransactionCommands
{
    private const int GweiDecimals = 9;

    private static readonly Argument<string> Hash = Verb.Word(
        "hash",
        "Of any version, as 'tally chain tx list' shows."
    );

    public static Command Create() =>
        new("tx", "See the pending transactions, and bump or cancel one.")
        {
            new Command("list", "List the pending transactions, with the prices in gwei.").Does(ListAsync),
            new Command("bump", "Offer an eighth more for a transaction, and at least the market's price.")
            {
                Hash,
            }.Does(BumpAsync),
            new Command("cancel", "Replace a transaction by one that does nothing.") { Hash }.Does(CancelAsync),
        };

    private static async Task ListAsync(Session session) =>
        session.Output.List(
            new Page<Row>(await PendingAsync(session), null),
            "No transaction is pending.",
            new("chain", row => row.Chain),
            new("hash", row => row.Transaction.Hashes[^1]),
            new("from", row => row.Transaction.From),
            new("nonce", row => row.Transaction.Nonce, IsNumber: true),
            new("max price", row => Gwei(row.Transaction.MaxGasPrice), IsNumber: true),
            new("tip", row => Gwei(row.Transaction.Tip ?? Amount.Zero), IsNumber: true),
            new("purpose", row => (row.Transaction.Cancelled ? "cancelled: " : "") + row.Transaction.Purpose)
        );

    private static async Task BumpAsync(Session session)
    {
        var bumped = await session.Hub.BumpTransactionAsync(await ChainOfHashAsync(session), session.Get(Hash));
        session.Output.Result(bumped, $"It now offers up to {Gwei(bumped.MaxGasPrice)} gwei, as {bumped.Hashes[^1]}.");
    }

    private static async Task CancelAsync(Session session)
    {
        var cancelled = await session.Hub.CancelTransactionAsync(await ChainOfHashAsync(session), session.Get(Hash));
        session.Output.Result(
            cancelled,
            $"{cancelled.Hashes[^1]} replaces it, unless it is mined first. "
                + "A deposit is then given up, and any other job is planned anew."
        );
    }

    private static async Task<long> ChainOfHashAsync(Session session)
    {
        var hash = session.Get(Hash);
        var pending = await PendingAsync(session);
        return pending.Find(row => row.Transaction.Hashes.Contains(hash.ToLowerInvariant()))?.Chain
            ?? throw new UserError(
                $"No transaction {Rules.Quote(hash)} is pending. See 'tally chain tx list'.",
                ProblemCode.NotFound
            );
    }

    private static async Task<List<Row>> PendingAsync(Session session)
    {
        var chains = await session.Hub.ListChainsAsync();
        return [.. chains.Items.SelectMany(chain => chain.Pending, (chain, pending) => new Row(chain.Id, pending))];
    }

    private static string Gwei(Amount wei) => Units.Format(wei, GweiDecimals);

    private sealed record Row(long Chain, PendingTransaction Transaction);
}
