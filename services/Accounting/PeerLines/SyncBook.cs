using System.Collections.Immutable;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// Which links are up, and where the exchange with the peer stands on each line. It is forgotten at a restart, on
/// purpose: the books may then be an old backup.
/// </summary>
internal sealed class SyncBook(PeerLineBook peerLines)
{
    /// <summary>Spreads the first round of questions after a start or a reconnect.</summary>
    private const int AsksPerTick = 1_000;

    private readonly Dictionary<LineId, SyncStatus> _byLine = [];

    /// <summary>
    /// Each connected hub, with a number that changes when it reconnects. Null until Transport has said.
    /// </summary>
    private IReadOnlyDictionary<string, long>? _links;
    private IReadOnlyDictionary<string, int>? _versions;
    private int _nextAsk;

    /// <summary>False until Transport has said.</summary>
    public bool AreAllPeersUp { get; private set; }

    public SyncStatus this[LineId line]
    {
        get
        {
            if (!_byLine.TryGetValue(line, out var status))
            {
                status = new SyncStatus();
                _byLine[line] = status;
            }
            return status;
        }
    }

    /// <summary>A link is neither up nor down until Transport has said.</summary>
    public bool IsDown(string hub) => _links?.ContainsKey(hub) is false;

    public bool IsUp(string hub) => _links?.ContainsKey(hub) is true;

    /// <summary>Such a hub knows neither a line's history nor the refusal of single locks.</summary>
    public bool SpeaksOnlyFirstVersion(string hub) => _versions?.GetValueOrDefault(hub) == PeerConnection.Version;

    /// <summary>After a reconnect the peer may be the one that was restored, so each line is confirmed anew.</summary>
    public void NoteLinks(LinksUp links)
    {
        var before = _links ?? links.Hubs;
        _links = links.Hubs;
        _versions = links.Versions;
        AreAllPeersUp = links.AreAll;

        var changedHubs = links
            .Hubs.Except(before)
            .Concat(before.Except(links.Hubs))
            .Select(link => link.Key)
            .ToHashSet();
        if (changedHubs.Count == 0)
            return;
        foreach (var line in peerLines.All.Where(line => changedHubs.Contains(line.PeerHub)))
        {
            _byLine.Remove(line.Id);
            peerLines.ToSync.Add(line.Id);
        }
    }

    /// <summary>Has the questions and proposals sent again that have gone unanswered for a whole tick.</summary>
    public void RepeatUnanswered()
    {
        var unconfirmed = new List<LineId>();
        foreach (var line in peerLines.All)
        {
            var status = this[line.Id];
            var mayRepeat = !status.SentSinceTick && IsUp(line.PeerHub);
            if (mayRepeat && !status.IsConfirmed)
                unconfirmed.Add(line.Id);
            if (mayRepeat && !line.Proposed.IsEmpty)
                status.OwesSync = true;

            status.SentSinceTick = false;
            if (status.OwesSync || !line.OutgoingLegs.IsEmpty)
                peerLines.ToSync.Add(line.Id);
        }
        AskInTurn(unconfirmed);
    }

    private void AskInTurn(List<LineId> unconfirmed)
    {
        for (var asked = 0; asked < Math.Min(AsksPerTick, unconfirmed.Count); asked++)
        {
            _nextAsk = (_nextAsk + 1) % unconfirmed.Count;
            var line = unconfirmed[_nextAsk];
            this[line].OwesSync = true;
            peerLines.ToSync.Add(line);
        }
    }
}

/// <summary>Where the exchange with the peer stands on one line.</summary>
internal sealed class SyncStatus
{
    /// <summary>The peer has said that it holds the same state. We propose nothing before that.</summary>
    public bool IsConfirmed { get; set; }

    /// <summary>When we last signed a state that skips numbers, as a peer's first after its restore does.</summary>
    public DateTimeOffset PeerRestoredAt { get; set; }

    public bool SentSinceTick { get; set; }

    /// <summary>The peer is to be told where we stand, even if we have nothing new.</summary>
    public bool OwesSync { get; set; }

    /// <summary>The peer is behind, and is to be sent the whole agreed state.</summary>
    public bool OwesNewest { get; set; }

    /// <summary>The last that the Channels service has asked for. It is proposed for as long as it fits.</summary>
    public Move? WantedMove { get; set; }

    /// <summary>The peer is to be told that we do not sign its settlement of these locks.</summary>
    public IReadOnlyList<Guid>? OwedRefusal { get; set; }

    /// <summary>The locks whose settlement the peer does not sign. We offer them again after a reconnect.</summary>
    public ImmutableHashSet<Guid> RefusedClaims { get; set; } = [];

    /// <summary>Our claim on the lock stays out of our proposals, so that the rest of the line goes on.</summary>
    public bool IsSetAside(PeerLine line, Guid claim) =>
        RefusedClaims.Contains(claim) && !line.ResolvedOnChain.ContainsKey(claim);
}
