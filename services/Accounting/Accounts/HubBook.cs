namespace Tallyway.Accounting.Accounts;

/// <summary>The peers that the operator added, and the key that each hub's name is pinned to.</summary>
internal sealed class HubBook(string ownName)
{
    private readonly Dictionary<string, Peer> _peersByUrl = [];
    private readonly Dictionary<string, HubPinned> _pins = [];

    /// <summary>An account on a known hub. Whether it exists there, only that hub knows.</summary>
    public Account? FindRemote(string reference) =>
        reference.ToLowerInvariant() is var name && Names.IsQualified(name) && _pins.ContainsKey(Names.HubOf(name)!)
            ? new Account(Wire.IdOf("remote", name), name, Address: "", CreatedAt: default)
            : null;

    public Decision Add(AddPeer add)
    {
        var known = _peersByUrl.GetValueOrDefault(add.Url);
        if (known is null && _peersByUrl.Count >= Limits.Peers)
            return Decision.Refuse(ProblemCode.LimitReached, $"A hub has at most {Limits.Peers} peers.");
        if (known?.Key is { } key && key != (add.HubKey ?? key))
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

    /// <summary>The first key to claim a name keeps it. Only a peer that the operator added can take a name from a hub that was merely announced.</summary>
    public Decision Pin(PinHub pin)
    {
        var (known, peer) = (
            _pins.GetValueOrDefault(pin.Name),
            pin.Url is null ? null : _peersByUrl.GetValueOrDefault(pin.Url)
        );
        var conflict =
            pin.Name == ownName ? $"The other hub is also named '{ownName}'. Hubs need names of their own."
            : pin.Url is not null
            && (peer is null || (peer.Key ?? pin.Key) != pin.Key || (peer.Name ?? pin.Name) != pin.Name)
                ? "The hub at this address is not the one that was added."
            : known is not null && known.Key != pin.Key && (known.Direct || peer is null)
                ? $"The name '{pin.Name}' is pinned to another key."
            : known is null && peer is null && _pins.Count >= Limits.Hubs ? $"A hub knows at most {Limits.Hubs} others."
            : null;
        if (conflict is not null)
            return Decision.Refuse(ProblemCode.HubConflict, conflict);

        var pinned = new HubPinned(pin.Name, pin.Key, Direct: peer is not null || known is { Direct: true });
        return Decision
            .Record(pinned == known ? [] : [pinned])
            .And(
                peer is { Name: null }
                    ? Decision.Record(new PeerChanged(new Peer(peer.Url, pin.Name, pin.Key)))
                    : Decision.None
            )
            .AndReply(new Done());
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
}
