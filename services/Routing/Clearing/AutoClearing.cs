using Tallyway.Routing.Graphs;
using Tallyway.Routing.Routes;

namespace Tallyway.Routing.Clearing;

/// <summary>
/// Remembers the debts that payments have raised, and looks for circles through them beside the partition.
/// </summary>
internal sealed class AutoClearing(Network network, Address ledger)
{
    private const int DebtsPerSearch = 2_000;
    private static readonly TimeSpan SearchLostAfter = TimeSpan.FromSeconds(10);

    private readonly WorkList<int> _grown = new();
    private DateTimeOffset _searchingUntil;

    public void Note(int debt)
    {
        if (debt < network.ArcCount)
            _grown.Add(debt);
    }

    public Decision Search(DateTimeOffset now)
    {
        if (now < _searchingUntil || _grown.Take(DebtsPerSearch) is not { Count: > 0 } batch)
            return Decision.None;

        // The newest debt of a circle is the one that closed it, so those are tried first.
        batch.Reverse();
        _searchingUntil = now + SearchLostAfter;
        var debts = network.CopyDebts();
        return new Computation(_ => debts().PlanShortCircles(batch));
    }

    /// <summary>
    /// A debt stays noted until a search finds nothing, so a proposal that is lost or cut down is made again.
    /// </summary>
    public Decision Propose(CirclesFound found, DateTimeOffset now)
    {
        _searchingUntil = default;
        foreach (var debt in found.Arcs)
            Note(debt);
        return found.Arcs.Count == 0
            ? Decision.None
            : Decision.None.AndSend(
                ledger,
                new ClearDebts(new CommandKey(Wire.IdOf(ledger.ToString(), $"{now.UtcTicks}"), Guid.Empty), found.Plan)
            );
    }
}
