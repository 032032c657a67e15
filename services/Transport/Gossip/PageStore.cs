namespace Tallyway.Transport.Gossip;

internal sealed record KnownPage(Page Page, Announcement Signed);

/// <summary>
/// The newest announced page of each id, and the key of each hub. They are kept only in memory, since the peer hubs
/// send the pages again after a restart.
/// </summary>
internal sealed class PageStore(Identity identity)
{
    private const int MaxPagesPerHub = 8_000;
    private const int MaxPages = 40_000;
    private const int MaxBytes = 256 << 20;
    private const int PagesPerAnswer = 256;

    private readonly Dictionary<PageId, KnownPage> _pages = [];
    private readonly Dictionary<string, int> _pageCounts = [];
    private readonly Dictionary<string, string> _keys = new() { [identity.Name] = identity.Keys.PublicKey };
    private long _bytes;

    public bool HasKeyOf(string hub) => _keys.ContainsKey(hub);

    public Page? Find(PageId id) => _pages.GetValueOrDefault(id)?.Page;

    public void Pin(HubPinned pinned)
    {
        // The pages that another key signed were an impostor's, and their sequence numbers could shut out the real
        // ones.
        if (_keys.TryGetValue(pinned.Name, out var earlierKey) && earlierKey != pinned.Key)
            RemovePagesOf(pinned.Name);
        _keys[pinned.Name] = pinned.Key;
    }

    /// <summary>False if the page is forged, is no news, or has no room.</summary>
    /// <param name="key">The key that signed it.</param>
    public bool TryAdd(Announcement signed, Page page, string key)
    {
        // Only a hub itself may say what its lines can carry.
        var hub = page.Id.Hub;
        if (_keys[hub] != key)
            return false;

        // An old page could be replayed to bring back old capacities, and would circle the network for ever.
        var old = _pages.GetValueOrDefault(page.Id);
        if (old is not null && old.Page.Sequence >= page.Sequence)
            return false;

        // Other hubs must neither fill our memory nor crowd out our own pages.
        var growth = signed.Text.Length - (old?.Signed.Text.Length ?? 0);
        var hasRoom = _bytes + growth <= MaxBytes && (old is not null || HasRoomForNewPageOf(hub));
        if (!hasRoom && hub != identity.Name)
            return false;

        if (old is null)
            _pageCounts[hub] = _pageCounts.GetValueOrDefault(hub) + 1;
        _pages[page.Id] = new KnownPage(page, signed);
        _bytes += growth;
        return true;
    }

    public Holdings Holdings() =>
        new([.. _pages.Values.Select(known => new Holding(known.Page.Id, known.Page.Sequence))]);

    /// <summary>
    /// The pages that the holder lacks. Address pages come first, so that it can pin their hubs' keys. What does not
    /// fit comes with the next answer.
    /// </summary>
    public List<KnownPage> NewerThan(IEnumerable<Holding> held, Func<Page, bool> isWanted)
    {
        var heldSequences = held.DistinctBy(page => page.Id).ToDictionary(page => page.Id, page => page.Sequence);
        return
        [
            .. _pages
                .Values.Where(known => known.Page.Sequence > HeldSequenceOf(known) && isWanted(known.Page))
                .OrderByDescending(known => known.Page.Id.Topic == AddressPages.Topic)
                .ThenBy(HeldSequenceOf)
                .Take(PagesPerAnswer),
        ];

        long HeldSequenceOf(KnownPage known) => heldSequences.GetValueOrDefault(known.Page.Id);
    }

    private bool HasRoomForNewPageOf(string hub) =>
        _pages.Count < MaxPages && _pageCounts.GetValueOrDefault(hub) < MaxPagesPerHub;

    private void RemovePagesOf(string hub)
    {
        foreach (var known in _pages.Values.Where(known => known.Page.Id.Hub == hub).ToList())
        {
            _pages.Remove(known.Page.Id);
            _bytes -= known.Signed.Text.Length;
        }

        _pageCounts.Remove(hub);
    }
}
