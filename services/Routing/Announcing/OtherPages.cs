using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Announcing;

/// <summary>
/// Puts the lines that other hubs announce into the network. For our own lines, the ledger knows better.
/// </summary>
internal sealed class OtherPages(Network network, SwapOffers offers, string hub)
{
    /// <summary>
    /// Arcs are never reused, so a hub that keeps announcing new lines must not be able to fill our memory.
    /// </summary>
    private const int MaxLinesPerHub = 500_000;

    private readonly Dictionary<PageId, (long Sequence, List<LineId> Lines)> _pages = [];
    private readonly Dictionary<LineId, PageId> _lastSeenOn = [];
    private readonly Dictionary<string, int> _linesOfHub = [];
    private readonly Dictionary<string, int> _margins = [];

    public IEnumerable<Holding> Held => _pages.Select(page => new Holding(page.Key, page.Value.Sequence));

    /// <summary>The margin of each hub that the paths touch.</summary>
    public Dictionary<string, int>? MarginsOn(IReadOnlyList<PaymentPath> paths)
    {
        if (!paths.Any(path => path.LeavesHub()))
            return null;
        var hubs = paths.SelectMany(path => path.Accounts).Select(Names.HubOf).OfType<string>().Distinct();
        return hubs.Where(_margins.ContainsKey).ToDictionary(name => name, name => _margins[name]);
    }

    public void Take(Page page)
    {
        if (_pages.TryGetValue(page.Id, out var old) && old.Sequence >= page.Sequence)
            return;

        offers.Take(page);
        var lines = new List<LineId>();
        foreach (var (own, other, down) in page.Lines.Where(line => Names.HubOf(line.Other.Account) != hub))
        {
            var line = new Line(SideOf(own, granted: other.CanSend), SideOf(other, granted: own.CanSend), Balance.Zero);
            if (!_lastSeenOn.ContainsKey(line.Id) && !TryCountLineOf(page.Id.Hub))
            {
                continue;
            }
            network.Put(line, ArcFlags.Announced | (down ? ArcFlags.Down : 0));
            _lastSeenOn[line.Id] = page.Id;
            lines.Add(line.Id);
        }
        foreach (var gone in (old.Lines ?? []).Except(lines).Where(line => _lastSeenOn[line] == page.Id))
            network.Close(gone.First, gone.Second);
        _pages[page.Id] = (page.Sequence, lines);
        _margins[page.Id.Hub] = page.Margin;
    }

    private bool TryCountLineOf(string announcer)
    {
        _linesOfHub[announcer] = _linesOfHub.GetValueOrDefault(announcer) + 1;
        return _linesOfHub[announcer] <= MaxLinesPerHub;
    }

    private static LineSide SideOf(AnnouncedSide side, Amount granted) =>
        new(side.Account, granted, side.Forwards) { Fee = side.Fee };
}
