using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Lines;

/// <summary>
/// Commits a clearing. Its plan was made from an earlier state, and on a busy ledger some debt in it has always shrunk
/// since. So the plan is cut down to what fits now, rather than refused.
/// </summary>
internal static class DebtClearing
{
    public static Decision Clear(Books books, ClearingPlan plan, DateTimeOffset now)
    {
        var capped = plan
            .Transfers.DistinctBy(transfer => transfer.Line)
            .Select(transfer => transfer with { Amount = Amount.Min(transfer.Amount, Clearable(books, transfer)) });
        var fitted = plan with { Transfers = Circulation.Trim(capped) };

        var answer = new Cleared(fitted.Total, fitted.Transfers.Count);
        return fitted.Transfers.Count == 0
            ? Decision.Reply(answer)
            : Decision.Record(new DebtsCleared(fitted, now)).AndReply(answer);
    }

    /// <summary>How much of a debt the creditor's transfer may cancel.</summary>
    private static Amount Clearable(Books books, Transfer transfer)
    {
        if (books.Lines.Find(transfer.From, transfer.To) is not { IsPaused: false } line)
            return Amount.Zero;

        // Clearing swaps one claim for another, as forwarding does, and needs the same consent.
        if (!line.Me.Forwards || !line.Peer.Forwards)
            return Amount.Zero;

        // The other hub has not signed it.
        if (books.PeerLines.Contains(line.Id))
            return Amount.Zero;

        if (books.Lines.IsDisabled(transfer.From) || books.Lines.IsDisabled(transfer.To))
            return Amount.Zero;

        // What collateral backs is no debt, and a payment in flight relies on what is held.
        return Amount.Clamp(line.Balance - line.Peer.Collateral - line.Me.Held);
    }
}
