namespace Tallyway.Accounting.Accounts;

/// <summary>The peers that the operator added, and the key that each hub's name is pinned to.</summary>
internal sealed class HubBook(string ownName)
{
    private readonly Dictionary<string, Peer> _peersByUrl = [];
    private readonly Dictionary<string, HubPinned> _pins = [];

    /// <summary>A peer that has been met has pinned our name in turn, even if it was removed since.</summary>
    public bool HasMetPeers => _pins.Count > 0;

    /// <summary>An account on a known hub. Whether it exists there, only that hub knows.</summary>
    public Account? FindRemote(string reference)
    {
        var name = reference.ToLowerInvariant();
        if (!Names.IsQualified(name) || Names.HubOf(name) is not { } hub || !_pins.ContainsKey(hub))
            return null;
        return new Account(Wire.IdOf("remote", name), name, Address: "", CreatedAt: default);
    }

    public Decision Add(AddPeer add)
    {
        var known = _peersByUrl.GetValueOrDefault(add.Url);
        if (known is null && _peersByUrl.Count >= Limits.Peers)
            return Decision.Refuse(ProblemCode.LimitReached, $"A hub has at most {Limits.Peers} peers.");
        if (known?.Key is not null && add.HubKey is not null && known.Key != add.HubKey)
        {
            return Decision.Refuse(
                ProblemCode.HubConflict,
                "The peer at this address has another key. Remove it first."
            );
        }
        var changed = new PeerChanged(new Peer(add.Url, known?.Name, known?.Key ?? add.HubKey));
        return Decision.Record(changed.Peer == known ? [] : [changed]).AndReply(changed);
    }

    /// <summary>The pin stays, since lines rest on it.</summary>
    public Decision Remove(string reference)
    {
        var removed = _peersByUrl
            .Values.Where(peer =>
                peer.Url == reference || reference.Equals(peer.Name, StringComparison.OrdinalIgnoreCase)
            )
            .Select(peer => new PeerChanged(peer, Removed: true))
            .ToList();
        return removed.Count > 0
            ? Decision.Record(removed).AndReply(removed[0])
            : Decision.Refuse(ProblemCode.NotFound, $"There is no peer {Rules.Quote(reference)}.");
    }

    public Decision Pin(PinHub pin)
    {
        var known = _pins.GetValueOrDefault(pin.Name);
        var peer = pin.Url is null ? null : _peersByUrl.GetValueOrDefault(pin.Url);
        if (ConflictOf(pin, known, peer) is { } conflict)
            return Decision.Refuse(ProblemCode.HubConflict, conflict);

        var events = new List<Event>();
        var pinned = new HubPinned(pin.Name, pin.Key, Direct: peer is not null || known is { Direct: true });
        if (pinned != known)
            events.Add(pinned);
        if (peer is { Name: null })
            events.Add(new PeerChanged(new Peer(peer.Url, pin.Name, pin.Key)));
        return Decision.Record(events).AndReply(new Done());
    }

    public Decision KeyOf(string name) =>
        _pins.TryGetValue(name, out var pinned)
            ? Decision.Reply(pinned)
            : Decision.Refuse(ProblemCode.AccountNotFound, $"No hub named {Rules.Quote(name)} is known here.");

    public void Apply(Event happened)
    {
        if (happened is HubPinned pinned)
            _pins[pinned.Name] = pinned;
        else if (happened is PeerChanged { Removed: true } removed)
            _peersByUrl.Remove(removed.Peer.Url);
        else if (happened is PeerChanged changed)
            _peersByUrl[changed.Peer.Url] = changed.Peer;
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => [.. _pins.Values, .. _peersByUrl.Values.Select(peer => new PeerChanged(peer))];

    /// <summary>What the operator gave, or the hub proved earlier, must not change.</summary>
    private static bool IsTheHubThatWasAdded(Peer? peer, PinHub pin) =>
        peer is not null && (peer.Key is null || peer.Key == pin.Key) && (peer.Name is null || peer.Name == pin.Name);

    /// <param name="peer">Null for a hub that was only announced.</param>
    private string? ConflictOf(PinHub pin, HubPinned? known, Peer? peer)
    {
        if (pin.Name == ownName)
            return $"The other hub is also named '{ownName}'. Hubs need names of their own.";
        if (pin.Url is not null && !IsTheHubThatWasAdded(peer, pin))
            return "The hub at this address is not the one that was added.";

        // Whoever holds a name is paid in it, so the first key to claim one keeps it. Only a peer that the operator
        // added can take a name from a hub that was merely announced.
        var mayTakeOver = peer is not null && known is { Direct: false };
        if (known is not null && known.Key != pin.Key && !mayTakeOver)
            return $"The name '{pin.Name}' is pinned to another key.";

        if (known is null && peer is null && _pins.Count >= Limits.Hubs)
            return $"A hub knows at most {Limits.Hubs} others.";
        return null;
    }
}
