namespace Tallyway.Transport.Switching;

internal sealed record KnownPage(Page Page, Announcement Signed);

/// <summary>The newest page of each id that has reached this hub. They are kept in memory: after a restart the peers send them again.</summary>
internal sealed class Gossip
{
    private const int MaxPagesPerHub = 8_000;
    private const int MaxPages = 40_000;
    private const int MaxBytes = 256 << 20;
    private const int PagesPerAnswer = 256;

    private readonly Identity _identity;
    private readonly int _margin;
    private readonly Dictionary<PageId, KnownPage> _pages = [];
    private readonly Dictionary<string, int> _pagesOfHub = [];
    private readonly Dictionary<string, string> _keys;
    private readonly List<GeoName> _directory = [];
    private readonly WorkList<int> _changedDirectoryPages = new();
    private long _bytes;

    public Gossip(Identity identity, int margin)
    {
        (_identity, _margin, _keys) = (identity, margin, new() { [identity.Name] = identity.Keys.PublicKey });

        // Even an empty directory is announced, since that is how far hubs learn our name and key.
        _changedDirectoryPages.Add(0);
    }

    public bool IsStranger(string hub) => !_keys.ContainsKey(hub);

    public void Pin(HubPinned pinned)
    {
        if (_keys.GetValueOrDefault(pinned.Name, pinned.Key) != pinned.Key)
        {
            foreach (var known in _pages.Values.Where(known => known.Page.Id.Hub == pinned.Name).ToList())
                _bytes -= _pages.Remove(known.Page.Id) ? known.Signed.Text.Length : 0;
            _pagesOfHub.Remove(pinned.Name);
        }
        _keys[pinned.Name] = pinned.Key;
    }

    public void List(GeoAddressesAdded added)
    {
        foreach (var address in added.Addresses)
        {
            _changedDirectoryPages.Add(_directory.Count / Page.Size);
            _directory.Add(new GeoName(address, Names.Qualify(added.Account, _identity.Name)));
        }
    }

    public List<Announcement> PublishDirectory(DateTimeOffset now) =>
        _changedDirectoryPages
            .Take(int.MaxValue)
            .ConvertAll(number =>
            {
                var id = new PageId(_identity.Name, "", number);
                var sequence = Math.Max(
                    now.ToUnixTimeMilliseconds(),
                    (_pages.GetValueOrDefault(id)?.Page.Sequence ?? 0) + 1
                );
                return Publish(
                    new Page(
                        id,
                        sequence,
                        Decimals: 0,
                        Margin: 0,
                        Lines: [],
                        [.. _directory.Skip(number * Page.Size).Take(Page.Size)]
                    )
                );
            });

    public Announcement Publish(Page page)
    {
        page = page with { Margin = _margin };
        var signed = Announcement.Of(page, _identity.Keys);
        Take(signed, page, _identity.Keys.PublicKey);
        return signed;
    }

    /// <summary>True if the page is its hub's own, is news, and there is room for it.</summary>
    public bool Take(Announcement signed, Page page, string key)
    {
        var (old, hub) = (_pages.GetValueOrDefault(page.Id), page.Id.Hub);
        var growth = signed.Text.Length - (old?.Signed.Text.Length ?? 0);
        var isFull =
            _bytes + growth > MaxBytes
            || (old is null && (_pages.Count >= MaxPages || _pagesOfHub.GetValueOrDefault(hub) >= MaxPagesPerHub));
        if (_keys[hub] != key || old?.Page.Sequence >= page.Sequence || (isFull && hub != _identity.Name))
            return false;
        _pagesOfHub[hub] = _pagesOfHub.GetValueOrDefault(hub) + (old is null ? 1 : 0);
        (_pages[page.Id], _bytes) = (new KnownPage(page, signed), _bytes + growth);
        return true;
    }

    public Holdings Holdings() =>
        new([.. _pages.Values.Select(known => new Holding(known.Page.Id, known.Page.Sequence))]);

    /// <summary>Directories come first, so that the asker can pin their hubs. What does not fit comes with the next answer.</summary>
    public List<KnownPage> NewerThan(IEnumerable<Holding> held, Func<Page, bool>? wanted = null)
    {
        var theirs = held.DistinctBy(page => page.Id).ToDictionary(page => page.Id, page => page.Sequence);
        return
        [
            .. _pages
                .Values.Where(known =>
                    known.Page.Sequence > theirs.GetValueOrDefault(known.Page.Id)
                    && wanted?.Invoke(known.Page) is not false
                )
                .OrderBy(known => known.Page.Id.Topic.Length > 0)
                .ThenBy(known => theirs.GetValueOrDefault(known.Page.Id))
                .Take(PagesPerAnswer),
        ];
    }
}
