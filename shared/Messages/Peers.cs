namespace Tallyway.Messages;

/// <summary>A hub that the operator added.</summary>
/// <param name="Name">Null until the hub at the address has proved who it is.</param>
/// <param name="Key">Known once the name is, or from the start if the operator gave it.</param>
public sealed record Peer(string Url, string? Name, string? Key);

[Named("peer.add")]
public sealed record AddPeer(CommandKey Key, string Url, string? HubKey) : Command<PeerChanged>(Key);

/// <param name="Peer">Its name or its address.</param>
[Named("peer.remove")]
public sealed record RemovePeer(CommandKey Key, string Peer) : Command<PeerChanged>(Key);

/// <summary>Binds a hub's name to its key, or refuses if the name has another.</summary>
/// <param name="Url">
/// The peer's address at which the hub proved the key. Null for a hub that was only announced.
/// </param>
[Named("hub.pin")]
public sealed record PinHub(string Name, string Key, string? Url) : Request<Done>;

[Named("hub.get_key")]
public sealed record GetHubKey(string Name) : Request<HubPinned>;

[Named("peer.changed")]
public sealed record PeerChanged(Peer Peer, bool Removed = false) : Event;

/// <param name="Direct">The hub has been a peer of this one, so lines may rest on this key.</param>
[Named("hub.pinned")]
public sealed record HubPinned(string Name, string Key, bool Direct) : Event;

[Named("peer.list")]
public sealed record ListPeers : Request<PeerList>, IFresh;

/// <param name="Trouble">Why the link is down.</param>
public sealed record PeerLink(Peer Peer, bool Up, string? Trouble);

[Named("peer.listed")]
public sealed record PeerList(IReadOnlyList<PeerLink> Peers) : Message;

/// <summary>
/// Asks a peer for the address of one of its accounts, and whether it has the asset on the same terms.
/// </summary>
[Named("peer.look_up")]
public sealed record LookUpRemote(string Account, AssetTerms Asset) : Request<RemoteAddress>, IFresh;

[Named("peer.address")]
public sealed record RemoteAddress(string Address) : Message;

/// <summary>A message of the peer protocol, on its way between a service and a link.</summary>
public abstract record LinkMessage(string Hub, PeerMessage Content) : Message
{
    public override int Weigh() =>
        Content switch
        {
            LineSync { Proposal.Changes.Offer.Count: var offers } => 1 + offers,
            HistoryPage page => page.Weight,
            Announcement => 10,
            Holdings holdings => 1 + (holdings.Pages.Count / 10),
            _ => 1,
        };
}

[Named("peer.send")]
public sealed record ToPeer(string Hub, PeerMessage Content) : LinkMessage(Hub, Content);

/// <summary>The link has proved that this came from the hub. Nothing else about it has been checked.</summary>
[Named("peer.received")]
public sealed record FromPeer(string Hub, PeerMessage Content) : LinkMessage(Hub, Content);

/// <summary>
/// The peers that are connected, each with a number that changes when it reconnects. Sent once a second.
/// </summary>
[Named("peer.links_up")]
public sealed record LinksUp(IReadOnlyDictionary<string, long> Hubs) : Message
{
    /// <summary>The version of the protocol on each link.</summary>
    public IReadOnlyDictionary<string, int>? Versions { get; init; }

    /// <summary>No peer is missing from them.</summary>
    public bool AreAll { get; init; }
}

/// <summary>A peer broke the protocol.</summary>
/// <param name="Exhibits">What it sent, and whatever else it takes to see the fault, as JSON or as they came.</param>
[Named("peer.misconduct")]
public sealed record Misconduct(string Hub, string Reason, IReadOnlyList<string> Exhibits) : Message;

[Named("peer.list_evidence")]
public sealed record ListEvidence(string Hub, long After, int Limit) : Request<EvidenceList>;

public sealed record Evidence(long Id, DateTimeOffset At, Misconduct Misconduct);

[Named("peer.evidence")]
public sealed record EvidenceList(IReadOnlyList<Evidence> Items) : Message;

/// <summary>
/// Transport gets pages of our own, to sign and send. Routing gets other hubs' pages, with their signatures checked.
/// </summary>
[Named("gossip.pages")]
public sealed record Pages(IReadOnlyList<Page> Items) : Message
{
    public override int Weigh() => 1 + (Items.Count * 10);
}

/// <summary>
/// Routing and Transport tell each other now and then which pages of an asset they have, and each sends what the other
/// lacks.
/// </summary>
[Named("gossip.pages_held")]
public sealed record PagesHeld(string Topic, IReadOnlyList<Holding> Items) : Message
{
    public override int Weigh() => 1 + (Items.Count / 10);
}

/// <summary>GEO addresses that other hubs have announced. The first claim to an address stands.</summary>
[Named("geo.learn_addresses")]
public sealed record LearnGeoAddresses(IReadOnlyList<GeoName> Addresses) : Message;

[Named("geo.addresses_learnt")]
public sealed record GeoAddressesLearnt(IReadOnlyList<GeoName> Addresses) : Event;

/// <param name="Target">Null to remove the contact.</param>
[Named("contact.set")]
public sealed record SetContact(CommandKey Key, string Account, string Alias, string? Target)
    : Command<ContactSet>(Key);

[Named("contact.list")]
public sealed record ListContacts(string Account) : Request<ContactList>;

[Named("contact.listed")]
public sealed record ContactList(IReadOnlyList<ContactSet> Contacts) : Message;

[Named("contact.changed")]
public sealed record ContactSet(string Account, string Alias, string? Target) : Event;
