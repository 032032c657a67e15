namespace Tallyway.Transport.Gossip;

/// <summary>
/// Signs and announces this hub's pages, and passes those of other hubs on to the peer hubs and to Routing.
/// </summary>
/// <param name="expiryMargin">In seconds. Every page of ours states it.</param>
/// <param name="assets">By their codes.</param>
internal sealed class GossipRelay(Identity identity, int expiryMargin, IReadOnlyDictionary<string, Asset> assets)
{
    private readonly PageStore _pages = new(identity);
    private readonly AddressPages _addresses = new(identity.Name);

    public void Pin(HubPinned pinned) => _pages.Pin(pinned);

    public void AddAddresses(GeoAddressesAdded added) => _addresses.Add(added);

    /// <summary>Announces the pages that Routing has made of our lines.</summary>
    public Decision AnnounceLines(Pages own, IEnumerable<string> linkedHubs)
    {
        var pages = own.Items.Select(page =>
            page with
            {
                Decimals = assets.GetValueOrDefault(page.Id.Topic)?.Decimals ?? 0,
            }
        );
        return Announce(pages, linkedHubs);
    }

    public Decision AnnounceAddresses(IEnumerable<string> linkedHubs, DateTimeOffset now) =>
        Announce(_addresses.TakeChanged(_pages, now), linkedHubs);

    /// <summary>Tells peer hubs which pages we have. Each answers with those that we lack.</summary>
    public Decision SendHoldings(IEnumerable<string> hubs) =>
        new() { Effects = [.. hubs.Select(hub => new ToPeer(hub, _pages.Holdings()))] };

    public Decision AnswerHoldings(string hub, Holdings theirs)
    {
        var missing = _pages.NewerThan(theirs.Pages, isWanted: _ => true);
        return new Decision { Effects = [.. missing.Select(known => new ToPeer(hub, known.Signed))] };
    }

    /// <summary>Sends Routing the other hubs' pages that it lacks, and tells it which of its own we have.</summary>
    public Decision AnswerRouting(PagesHeld held)
    {
        if (!assets.TryGetValue(held.Topic, out var asset))
            return Decision.None;

        var missing = _pages.NewerThan(held.Items, page =>
            page.Id.Topic == asset.Code && page.Decimals == asset.Decimals && page.Id.Hub != identity.Name
        );
        var own = _pages.Holdings().Pages.Where(page => page.Id.Topic == asset.Code && page.Id.Hub == identity.Name);
        var routing = asset.At(Service.Routing);
        return Decision
            .None.AndSend(routing, new Pages([.. missing.Select(known => known.Page)]))
            .AndSend(routing, new PagesHeld(asset.Code, [.. own]));
    }

    /// <param name="key">The key that signed the page.</param>
    /// <param name="otherHubs">The linked hubs, without the one that the page came from.</param>
    public Decision Relay(Announcement announcement, Page page, string key, IEnumerable<string> otherHubs)
    {
        // The page comes again, and is taken, once the directory has pinned its hub's key.
        if (!_pages.HasKeyOf(page.Id.Hub))
            return Decision.None.AndSend(Address.Directory, new PinHub(page.Id.Hub, key, Url: null));
        if (!_pages.TryAdd(announcement, page, key))
            return Decision.None;

        return Spread([announcement], otherHubs).And(DeliverWithinHub(page));
    }

    private static Decision Spread(List<Announcement> announcements, IEnumerable<string> hubs) =>
        new()
        {
            Effects = [.. announcements.SelectMany(announcement => hubs.Select(hub => new ToPeer(hub, announcement)))],
        };

    private Decision DeliverWithinHub(Page page)
    {
        if (page.Id.Hub == identity.Name)
            return Decision.None;
        if (page.Id.Topic == AddressPages.Topic && page.Addresses.Count > 0)
            return Decision.None.AndSend(Address.Directory, new LearnGeoAddresses(page.Addresses));

        // An asset with our code but other decimals is another asset, and its capacities would mislead Routing.
        if (assets.TryGetValue(page.Id.Topic, out var asset) && asset.Decimals == page.Decimals)
            return Decision.None.AndSend(asset.At(Service.Routing), new Pages([page]));
        return Decision.None;
    }

    private Decision Announce(IEnumerable<Page> pages, IEnumerable<string> hubs)
    {
        var announcements = new List<Announcement>();
        foreach (var page in pages.Select(page => page with { Margin = expiryMargin }))
        {
            var signed = Announcement.Of(page, identity.Keys);
            _pages.TryAdd(signed, page, identity.Keys.PublicKey);
            announcements.Add(signed);
        }

        return Spread(announcements, hubs);
    }
}
