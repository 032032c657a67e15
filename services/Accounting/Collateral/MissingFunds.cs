using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// Halts a line whose collateral a reorganisation has taken out of its channel. Such a deposit is usually mined again
/// soon, so the line is only paused, and goes on once the money is back. A close could not be undone, and its books
/// could not say whose deposit is missing.
/// </summary>
internal sealed class MissingFunds(Books books, HubProfile hub)
{
    private readonly BackingChanges _changes = new(books, hub);

    /// <summary>The lines that a view of all their channels says something new about.</summary>
    public IEnumerable<LineId> ChangedBy(ChainObserved observed)
    {
        var named = observed.LostFunds.Select(lost => books.Backings.FindByChannel(lost.Channel)?.Id);
        return named.OfType<LineId>().Union(books.Backings.WithoutFunds);
    }

    public Decision Update(LineId line, ChainObserved observed, DateTimeOffset now)
    {
        if (books.Backings.Find(line) is not { BookedChannel: { } channel } backing)
            return Decision.None;
        if (channel.Terms.Chain != observed.Chain || backing.IsFrozen)
            return Decision.None;

        // A deposit that the books do not count yet, or a stranger's, may be gone without harm.
        var lacksFunds = observed.ShowsLessThan(channel.Total(), channel.IdIn(backing.Header), channel.Terms);
        return lacksFunds == backing.LacksFunds
            ? Decision.None
            : _changes.Record(backing with { LacksFunds = lacksFunds }, now);
    }
}
