using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Debts;

/// <summary>
/// Commits a clearing. Its plan was made from an earlier state, and on a busy ledger some debt in it has always shrunk
/// since. So the plan is cut down to what fits now, rather than refused.
/// </summary>
internal sealed class DebtClearing(Books books)
{
    private const int SetOffsPerEvent = 100;

    private readonly LineSetOffs _setOffs = new(books.OpenDebts);

    public Decision Clear(ClearingPlan plan, DateTimeOffset now)
    {
        var fitted = Fit(plan);
        var answer = new Cleared(fitted.Total, fitted.Transfers.Count);
        var parts = SetOffsOf(fitted).Chunk(SetOffsPerEvent).ToList();
        if (parts.Count == 0)
            return Decision.Reply(answer);

        var id = books.Version + 1;
        List<Event> events = [.. parts.Select(part => new DebtsSetOff(id, parts.Count, part, now))];
        if (fitted.Transfers.Count > 0)
            events.Add(new DebtsCleared(fitted, now));
        return Decision.Record(events).AndReply(answer with { Id = id });
    }

    public Decision Preview(ClearingPlan plan) => Decision.Reply(new ClearingPreview(SetOffsOf(Fit(plan))));

    /// <summary>An automatic clearing keeps to the circles that it found.</summary>
    private List<SetOff> SetOffsOf(ClearingPlan fitted) =>
        _setOffs.Of(fitted.Transfers, withOpposing: fitted.Closers.Count == 0);

    private ClearingPlan Fit(ClearingPlan plan)
    {
        var capped = plan
            .Transfers.DistinctBy(transfer => transfer.Line)
            .Select(transfer => transfer with { Amount = Amount.Min(transfer.Amount, Clearable(transfer)) });
        return plan with { Transfers = Circulation.Trim(capped) };
    }

    /// <summary>How much of a debt the creditor's transfer may cancel.</summary>
    private Amount Clearable(Transfer transfer)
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
