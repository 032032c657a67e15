using System.Text;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.Transport.Links;

namespace Tallyway.Transport.Switching;

/// <summary>Says where each message goes: to a ledger, to Routing, or to a peer. It mirrors the registry, and has no journal.</summary>
internal sealed class Switchboard(Identity identity, int margin, Exchange exchange, bool hasChains = false) : Core
{
    private const int TicksBetweenComparisons = 10;

    private readonly Dictionary<string, Asset> _assets = [];
    private readonly Dictionary<string, Peer> _peers = [];
    private readonly Gossip _gossip = new(identity, margin);
    private LinksUp _links = new(new Dictionary<string, long>());
    private long _ticks;
    private bool _ordersAreDue;

    public override IReadOnlyList<Source> Sources { get; } =
    [new(Address.Directory, typeof(AssetCreated), typeof(PeerChanged), typeof(HubPinned), typeof(GeoAddressesAdded))];

    private IEnumerable<string> Linked => _links.Hubs.Keys;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            ToPeer { Content: Note note } mail when mail.Hub == identity.Name => Deliver(
                note.Asset,
                new FromPeer(mail.Hub, note)
            ),
            ToPeer mail => Effects(mail),
            FromPeer mail => Hear(mail),
            LinksUp links => Learn(links),
            Pages own => Spread(
                own.Items.Select(page =>
                    _gossip.Publish(page with { Decimals = _assets.GetValueOrDefault(page.Id.Topic)?.Decimals ?? 0 })
                ),
                except: null
            ),
            PagesHeld held => _assets.GetValueOrDefault(held.Topic) is { } asset ? Compare(asset, held) : Decision.None,
            Misconduct misconduct => Effects(misconduct),
            ListEvidence list => EvidenceLocker.List(list),
            ListPeers => Decision.Reply(new PeerList([.. _peers.Values.Select(exchange.StatusOf)])),
            LookUpRemote lookUp => LookUp(lookUp),
            Tick => OrderLinks().And(++_ticks % TicksBetweenComparisons == 0 ? ShowHoldings(Linked) : Decision.None),
            _ => throw Unexpected(message),
        };

    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        if (!batchIsOver || !_ordersAreDue)
            return null;
        _ordersAreDue = false;
        return Effects(new KeepLinks([.. _peers.Values]))
            .And(_peers.Count > 0 ? Spread(_gossip.PublishDirectory(now), except: null) : Decision.None);
    }

    public override Decision Observe(Address source, Recorded recorded)
    {
        switch (recorded.Event)
        {
            case AssetCreated { Asset: var asset }:
                _assets[asset.Code] = asset;
                return OrderLinks();
            case PeerChanged changed:
                _peers.Remove(changed.Peer.Url);
                if (!changed.Removed)
                    _peers[changed.Peer.Url] = changed.Peer;
                return OrderLinks();
            case HubPinned pinned:
                _gossip.Pin(pinned);
                return ShowHoldings(Linked);
            default:
                _gossip.List((GeoAddressesAdded)recorded.Event);
                return OrderLinks();
        }
    }

    private static Decision Effects(params IEnumerable<object> effects) => new() { Effects = [.. effects] };

    /// <summary>Left to the end of the batch, so that a peer that was added and removed long ago is not dialled on the way.</summary>
    private Decision OrderLinks()
    {
        _ordersAreDue = true;
        return Decision.None;
    }

    private Decision ShowHoldings(IEnumerable<string> hubs) =>
        Effects(hubs.Select(hub => new ToPeer(hub, _gossip.Holdings())));

    private Decision Spread(IEnumerable<Announcement> pages, string? except) =>
        Effects(
            pages.ToList().SelectMany(page => Linked.Where(hub => hub != except).Select(hub => new ToPeer(hub, page)))
        );

    private Decision Deliver(string code, FromPeer mail) =>
        _assets.TryGetValue(code, out var asset)
            ? Decision.None.AndSend(asset.At(Service.Accounting), mail)
            : Decision.None;

    private Decision Learn(LinksUp links)
    {
        var joined = links.Hubs.Except(_links.Hubs).Select(link => link.Key).ToList();
        _links = links;
        return ShowHoldings(joined) with
        {
            Sends =
            [
                .. _assets.Values.SelectMany(asset =>
                    new Send[] { new(asset.At(Service.Accounting), links), new(asset.At(Service.Routing), links) }
                ),
            ],
        };
    }

    private Decision Hear(FromPeer mail) =>
        mail.Content switch
        {
            LineSync sync => Deliver(sync.Line.Asset.Code, mail),
            AppSync sync => hasChains
            && _assets.GetValueOrDefault(sync.Terms.Asset.Code) is { } asset
            && asset.ToTerms() == sync.Terms.Asset
                ? Decision.None.AndSend(asset.At(Service.Channels), mail)
                : Decision.None,
            Note note
                when note.Route.Count > Changes.MaxHops + 1
                    || note.Route.ElementAtOrDefault(note.At) != identity.Name
                    || !note.Route.All(Names.IsHub) => Accuse(
                mail,
                "It sent a note that is not routed through this hub."
            ),
            Note note when note.At == note.Route.Count - 1 => Deliver(note.Asset, mail),
            Note note => Linked.Contains(note.Route[note.At + 1])
                ? Effects(new ToPeer(note.Route[note.At + 1], note with { At = note.At + 1 }))
                : Decision.None,
            Holdings holdings => Effects(
                _gossip.NewerThan(holdings.Pages).Select(known => new ToPeer(mail.Hub, known.Signed))
            ),
            Announcement announcement => announcement.Open() is var (page, key)
                ? Hear(mail.Hub, announcement, page, key)
                : Accuse(mail, "It sent a malformed announcement."),
            _ => Decision.None,
        };

    private Decision Hear(string peer, Announcement announcement, Page page, string key)
    {
        // The page comes again once its hub is pinned.
        if (_gossip.IsStranger(page.Id.Hub))
            return Decision.None.AndSend(Address.Directory, new PinHub(page.Id.Hub, key, Url: null));
        if (!_gossip.Take(announcement, page, key))
            return Decision.None;

        var passed = Spread([announcement], except: peer);
        return page.Id.Hub == identity.Name ? passed
            : page is { Id.Topic: "", Addresses.Count: > 0 }
                ? passed.AndSend(Address.Directory, new LearnGeoAddresses(page.Addresses))
            : _assets.GetValueOrDefault(page.Id.Topic) is { } asset && asset.Decimals == page.Decimals
                ? passed.AndSend(asset.At(Service.Routing), new Pages([page]))
            : passed;
    }

    private Decision Compare(Asset asset, PagesHeld held)
    {
        var missing = _gossip.NewerThan(held.Items, page =>
            page.Id.Topic == asset.Code && page.Decimals == asset.Decimals && page.Id.Hub != identity.Name
        );
        var own = _gossip.Holdings().Pages.Where(page => page.Id.Topic == asset.Code && page.Id.Hub == identity.Name);
        return Decision
            .None.AndSend(asset.At(Service.Routing), new Pages([.. missing.Select(known => known.Page)]))
            .AndSend(asset.At(Service.Routing), new PagesHeld(asset.Code, [.. own]));
    }

    private Decision LookUp(LookUpRemote lookUp) =>
        Names.HubOf(lookUp.Account) is var hub && _peers.Values.Any(peer => peer.Name == hub)
            ? new RemoteLookup(exchange, lookUp)
            : Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"Lines and apps join accounts of peers, and the hub '{hub}' is not a peer of this one."
            );

    private static Decision Accuse(FromPeer mail, string reason) =>
        Effects(new Misconduct(mail.Hub, reason, [Encoding.UTF8.GetString(PeerMessage.Write(mail.Content))]));

    /// <summary>The words of the answer are ours, since a peer's could say anything.</summary>
    private sealed record RemoteLookup(Exchange Exchange, LookUpRemote Wanted) : Query
    {
        public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
        {
            var (name, hub, asset) = (Wanted.Account.Split('@')[0], Names.HubOf(Wanted.Account)!, Wanted.Asset);
            return await Exchange.LookUpAsync(hub, name, asset, cancel) switch
            {
                { Address: { } address } when Hex.Is(address, 20) => new RemoteAddress(address),
                { Problem.Code: ProblemCode.AccountNotFound } => new Refused(
                    new(ProblemCode.AccountNotFound, $"The hub '{hub}' has no account '{name}'.")
                ),
                { Problem.Code: ProblemCode.AccountDisabled } => new Refused(
                    new(ProblemCode.AccountDisabled, $"The account '{Wanted.Account}' is disabled.")
                ),
                { Problem.Code: ProblemCode.AssetMismatch } => new Refused(
                    new(
                        ProblemCode.AssetMismatch,
                        $"The hub '{hub}' has no asset {asset.Code} with {asset.Decimals} decimals."
                    )
                ),
                _ => new Refused(
                    new(
                        ProblemCode.PeerUnreachable,
                        $"The hub '{hub}' does not answer. A line can be opened only while the link is up."
                    )
                ),
            };
        }
    }
}
