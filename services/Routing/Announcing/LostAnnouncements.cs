namespace Tallyway.Routing.Announcing;

/// <summary>
/// Other hubs' announcements are kept in memory, so a router that starts anew lacks them for a while. A payment that
/// it refused meanwhile would be refused for a stale view. This says when that while is over.
/// </summary>
internal sealed class LostAnnouncements
{
    /// <summary>A peer hub that is down or announces nothing must not keep every refusal back for long.</summary>
    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(15);

    /// <summary>
    /// A peer hub sends its own pages together with those of the hubs behind it, but not in one message.
    /// </summary>
    private static readonly TimeSpan TimeForTheRest = TimeSpan.FromSeconds(1);

    private readonly HashSet<string> _peersFromBefore = [];
    private readonly HashSet<string> _heard = [];
    private DateTimeOffset? _startedAt;
    private DateTimeOffset _lastHubHeardAt;
    private bool _hasTransportsPages;

    public void NoteTick(DateTimeOffset now) => _startedAt ??= now;

    /// <summary>The hubs that the lines in a snapshot lead to.</summary>
    public void NoteRestored(IEnumerable<string> peers) => _peersFromBefore.UnionWith(peers);

    /// <summary>Nothing was lost of a hub whose first line opens while the router runs.</summary>
    public void NoteLine(LineChanged changed)
    {
        var peer = Names.HubOf(changed.Line.Peer.Account) ?? Names.HubOf(changed.Line.Me.Account);
        if (peer is not null && (_startedAt is null || changed.At < _startedAt))
            _peersFromBefore.Add(peer);
    }

    public void NotePage(Page page, DateTimeOffset now)
    {
        if (_heard.Add(page.Id.Hub))
            _lastHubHeardAt = now;
    }

    public void NoteTransportAnswered() => _hasTransportsPages = true;

    public bool MayStillCome(DateTimeOffset now)
    {
        if (_peersFromBefore.Count == 0 || now >= _startedAt + MaxWait)
            return false;
        var hasHeardAll = _hasTransportsPages && _heard.IsSupersetOf(_peersFromBefore);
        return !hasHeardAll || now < _lastHubHeardAt + TimeForTheRest;
    }
}
