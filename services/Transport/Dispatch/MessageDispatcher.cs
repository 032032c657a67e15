using System.Text;
using Tallyway.Transport.Gossip;
using Tallyway.Transport.Links;

namespace Tallyway.Transport.Dispatch;

/// <summary>
/// The service's core. It decides where each message goes: to a peer hub, a ledger, Channels or Routing. It mirrors the
/// directory, and has no journal of its own.
/// </summary>
internal sealed class MessageDispatcher : Core
{
    private const int TicksBetweenHoldings = 10;

    private readonly Dictionary<string, Asset> _assetsByCode = [];
    private readonly Dictionary<string, Peer> _peersByUrl = [];
    private readonly Identity _identity;
    private readonly PeerNetwork _network;
    private readonly GossipRelay _gossip;
    private readonly bool _hasChains;
    private LinksUp _links = new(new Dictionary<string, long>());
    private long _ticks;
    private bool _isRenewalDue;

    public MessageDispatcher(Identity identity, int expiryMargin, PeerNetwork network, bool hasChains = false)
    {
        _identity = identity;
        _network = network;
        _gossip = new GossipRelay(identity, expiryMargin, _assetsByCode);
        _hasChains = hasChains;
    }

    public override IReadOnlyList<Source> Sources { get; } =
    [new(Address.Directory, typeof(AssetCreated), typeof(PeerChanged), typeof(HubPinned), typeof(GeoAddressesAdded))];

    private IEnumerable<string> LinkedHubs => _links.Hubs.Keys;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            ToPeer outgoing => SendOut(outgoing),
            FromPeer incoming => Receive(incoming),
            LinksUp links => UpdateLinks(links),
            Pages own => _gossip.AnnounceLines(own, LinkedHubs),
            PagesHeld held => _gossip.AnswerRouting(held),
            Misconduct misconduct => Effect(misconduct),
            ListEvidence list => EvidenceStore.List(list),
            ListPeers => Decision.Reply(new PeerList([.. _peersByUrl.Values.Select(_network.StatusOf)])),
            LookUpRemote lookUp => LookUp(lookUp),
            Tick => OnTick(),
            _ => throw Unexpected(message),
        };

    /// <summary>
    /// The wanted peers are renewed only at the end of a batch. So one that was added and removed long ago is not
    /// dialled while the directory's journal is read.
    /// </summary>
    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        if (!batchIsOver || !_isRenewalDue)
            return null;
        _isRenewalDue = false;

        var renewal = Effect(new KeepLinks([.. _peersByUrl.Values]));
        return _peersByUrl.Count > 0 ? renewal.And(_gossip.AnnounceAddresses(LinkedHubs, now)) : renewal;
    }

    public override Decision Observe(Address source, Recorded recorded)
    {
        switch (recorded.Event)
        {
            case HubPinned pinned:
                _gossip.Pin(pinned);
                return _gossip.SendHoldings(LinkedHubs);
            case AssetCreated created:
                _assetsByCode[created.Asset.Code] = created.Asset;
                break;
            case PeerChanged changed:
                _peersByUrl.Remove(changed.Peer.Url);
                if (!changed.Removed)
                    _peersByUrl[changed.Peer.Url] = changed.Peer;
                break;
            case GeoAddressesAdded added:
                _gossip.AddAddresses(added);
                break;
        }

        _isRenewalDue = true;
        return Decision.None;
    }

    private static Decision Effect(object effect) => new() { Effects = [effect] };

    private static Decision Accuse(FromPeer incoming, string reason)
    {
        var exhibit = Encoding.UTF8.GetString(PeerMessage.Write(incoming.Content));
        return Effect(new Misconduct(incoming.Hub, reason, [exhibit]));
    }

    private Decision OnTick()
    {
        _isRenewalDue = true;
        _ticks++;
        return _ticks % TicksBetweenHoldings == 0 ? _gossip.SendHoldings(LinkedHubs) : Decision.None;
    }

    /// <summary>A note to this hub itself needs no link.</summary>
    private Decision SendOut(ToPeer outgoing) =>
        outgoing.Content is Note note && outgoing.Hub == _identity.Name
            ? ToLedger(note.Asset, new FromPeer(outgoing.Hub, note))
            : Effect(outgoing);

    private Decision UpdateLinks(LinksUp links)
    {
        // A link that has reconnected has a new number, and so counts as new too.
        var newlyLinked = links.Hubs.Except(_links.Hubs).Select(link => link.Key).ToList();
        links = links with
        {
            AreAll = _peersByUrl.Values.All(peer => peer.Name is null || links.Hubs.ContainsKey(peer.Name)),
        };
        _links = links;

        var sends = new List<Send>();
        foreach (var asset in _assetsByCode.Values)
        {
            sends.Add(new Send(asset.At(Service.Accounting), links));
            sends.Add(new Send(asset.At(Service.Routing), links));
        }

        return _gossip.SendHoldings(newlyLinked) with
        {
            Sends = sends,
        };
    }

    private Decision Receive(FromPeer incoming) =>
        incoming.Content switch
        {
            LineSync sync => ToLedger(sync.Line.Asset.Code, incoming),
            AskHistory question => ToLedger(question.Line.Asset.Code, incoming),
            HistoryPage page => ToLedger(page.Question.Line.Asset.Code, incoming),
            AppSync sync => ToChannels(sync.Terms.Asset, incoming),
            Note note => ReceiveNote(note, incoming),
            Holdings holdings => _gossip.AnswerHoldings(incoming.Hub, holdings),
            Announcement announcement => ReceiveAnnouncement(announcement, incoming),
            _ => Decision.None,
        };

    private Decision ToLedger(string assetCode, FromPeer incoming) =>
        _assetsByCode.TryGetValue(assetCode, out var asset)
            ? Decision.None.AndSend(asset.At(Service.Accounting), incoming)
            : Decision.None;

    private Decision ToChannels(AssetTerms terms, FromPeer incoming)
    {
        if (!_hasChains || !_assetsByCode.TryGetValue(terms.Code, out var asset))
            return Decision.None;

        // With other decimals, the app's deposits would not be the amounts that our accounts are shown.
        if (asset.ToTerms() != terms)
            return Decision.None;

        return Decision.None.AndSend(asset.At(Service.Channels), incoming);
    }

    private Decision ReceiveNote(Note note, FromPeer incoming)
    {
        if (!IsRoutedThroughUs(note))
            return Accuse(incoming, "It sent a note that is not routed through this hub.");
        if (note.At == note.Route.Count - 1)
            return ToLedger(note.Asset, incoming);

        var nextHub = note.Route[note.At + 1];
        return LinkedHubs.Contains(nextHub)
            ? Effect(new ToPeer(nextHub, note with { At = note.At + 1 }))
            : Decision.None;
    }

    /// <summary>The limit on its length keeps a note from being passed around without end.</summary>
    private bool IsRoutedThroughUs(Note note) =>
        note.Route.Count <= Changes.MaxHops + 1
        && note.Route.ElementAtOrDefault(note.At) == _identity.Name
        && note.Route.All(Names.IsHub);

    private Decision ReceiveAnnouncement(Announcement announcement, FromPeer incoming)
    {
        if (announcement.Open() is not { } opened)
            return Accuse(incoming, "It sent a malformed announcement.");
        return _gossip.Relay(announcement, opened.Page, opened.Key, LinkedHubs.Where(hub => hub != incoming.Hub));
    }

    private Decision LookUp(LookUpRemote lookUp)
    {
        var hub = Names.HubOf(lookUp.Account);
        if (hub is null || !_peersByUrl.Values.Any(peer => peer.Name == hub))
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"Lines and apps join accounts of peers, and the hub '{hub}' is not a peer of this one."
            );
        }

        return new RemoteLookup(_network, hub, lookUp);
    }
}
