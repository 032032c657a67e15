using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Clearing;

/// <summary>
/// Commits a clearing. Its plan was made from an earlier state, and on a busy ledger some debt in it has always shrunk since.
/// So the plan is cut down to what fits now, rather than refused.
/// </summary>
internal static class Clearings
{
    public static Decision Clear(Books books, ClearingPlan plan, DateTimeOffset now)
    {
        var transfers = Circulation.Trim(
            plan.Transfers.DistinctBy(transfer => transfer.Line)
                .Select(transfer => transfer with { Amount = Amount.Min(transfer.Amount, Clearable(books, transfer)) })
        );
        var fitted = plan with { Transfers = transfers };
        return Decision
            .Record(transfers.Count > 0 ? [new DebtsCleared(fitted, now)] : [])
            .AndReply(new Cleared(fitted.Total, transfers.Count));
    }

    /// <summary>A clearing only ever shrinks a debt, on this hub, that no collateral backs and no hold relies on. It swaps nobody's claims without their consent.</summary>
    private static Amount Clearable(Books books, Transfer transfer) =>
        books.Find(transfer.From, transfer.To) is { Me.Forwards: true, Peer.Forwards: true, IsPaused: false } line
        && !books.Border.Crossings.ContainsKey(line.Id)
        && !books.IsDisabled(transfer.From)
        && !books.IsDisabled(transfer.To)
            ? Amount.Clamp(line.Balance - line.Peer.Collateral - line.Me.Held)
            : Amount.Zero;
}
