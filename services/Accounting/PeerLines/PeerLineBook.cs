using System.Text.Json.Serialization;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.PeerLines;

/// <summary>A ledger's lines to other hubs, and the keys of the hubs that it knows.</summary>
internal sealed class PeerLineBook
{
    private readonly Dictionary<LineId, PeerLine> _lines = [];
    private readonly Dictionary<string, string> _hubKeys = [];
    private readonly HashSet<LineId> _frozen = [];
    private readonly Dictionary<string, HashSet<LineId>> _withLocksByHub = [];

    public int Count => _lines.Count;

    public IEnumerable<PeerLine> All => _lines.Values;

    /// <summary>The label of the last restore that froze these lines.</summary>
    public string? RestoreLabel { get; private set; }

    public DateTimeOffset? RestoredAt { get; private set; }

    /// <summary>Since the restore, some peer has yet to say which lines it has with us.</summary>
    public bool AwaitsPeers { get; private set; }

    public bool HasFrozen => _frozen.Count > 0;

    public IEnumerable<PeerLine> Frozen => HasFrozen ? All.Where(line => line.Frozen) : [];

    // What the ledger has yet to look at. Events fill these, so a restart needs no record of them.

    public WorkList<LineId> ToSync { get; } = new();

    public WorkList<LineId> WithOffers { get; } = new();

    public WorkList<LineId> WithFunding { get; } = new();

    public PeerLine this[LineId id] => _lines[id];

    /// <summary>Null for a line within the hub.</summary>
    public PeerLine? Find(LineId id) => _lines.GetValueOrDefault(id);

    public bool Contains(LineId id) => _lines.ContainsKey(id);

    public bool IsFrozen(LineId id) => HasFrozen && _frozen.Contains(id);

    /// <summary>More may have happened to such a leg in the lost time than the books know of.</summary>
    public bool IsFromBeforeRestore(Leg leg) => leg.IsRecovered || leg.Since <= RestoredAt;

    /// <summary>The lines to a hub that may have locks which a chain decides.</summary>
    public IEnumerable<PeerLine> WithLocksTo(string hub) =>
        _withLocksByHub.GetValueOrDefault(hub, []).Select(id => _lines[id]);

    /// <summary>The chain that decides the line's locks. Null if none does, or if the line is within the hub.</summary>
    public long? DecidingChainOf(LineId id) => Find(id)?.Agreed.DecidingChain;

    public string? KeyOf(string hub) => _hubKeys.GetValueOrDefault(hub);

    /// <summary>The key that an account's hub is pinned to, which may be our own.</summary>
    public string? HubKeyOf(string account, HubProfile own)
    {
        var hub = Names.HubOf(account) ?? own.Name;
        return hub == own.Name ? own.Keys.PublicKey : KeyOf(hub);
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            // Until the peers have been heard, a line that is new to us may be one that we signed in the lost time.
            case PeerLineOpened opened:
                Put(new PeerLine(opened.Account, opened.Peer, opened.Opening) { Frozen = AwaitsPeers });
                break;

            case PeerLineEvent changed:
                Change(LineId.Of(changed.Account, changed.Peer), line => line.After(changed));
                break;
            case LineChanged changed:
                Revisit(changed.Line.Id);
                break;
            case BackingChanged changed:
                Revisit(changed.Backing.Id);
                break;
            case MessageSent sent when Names.IsRemote(sent.To):
                Change(LineId.Of(sent.From, sent.To), line =>
                    line with
                    {
                        UnsentMessages = line.UnsentMessages.Add(sent.Text),
                    }
                );
                break;
            case HubNoted noted:
                _hubKeys[noted.Name] = noted.Key;
                break;
            case PeersHeard:
                AwaitsPeers = false;
                break;

            case LedgerRestored restored:
                RestoreLabel = restored.Label;
                RestoredAt = restored.At;
                AwaitsPeers = restored.AwaitsPeers;
                foreach (var line in All.ToList())
                    Put(line with { Frozen = true });
                break;
        }
    }

    /// <summary>Does nothing for a line within the hub.</summary>
    public void Change(LineId id, Func<PeerLine, PeerLine> change)
    {
        if (Find(id) is { } line)
            Put(change(line));
    }

    public PeerLinesState Copy() => new([.. All], new(_hubKeys), RestoreLabel, RestoredAt, AwaitsPeers);

    public void Restore(PeerLinesState state)
    {
        RestoreLabel = state.RestoreLabel;
        RestoredAt = state.RestoredAt;
        AwaitsPeers = state.AwaitsPeers;
        foreach (var line in state.Lines)
            Put(line);
        foreach (var (name, key) in state.HubKeys)
            _hubKeys[name] = key;
    }

    private void Revisit(LineId id) => Change(id, line => line);

    private void Put(PeerLine line)
    {
        _lines[line.Id] = line;
        ToSync.Add(line.Id);
        if (!line.UndecidedOffers.IsEmpty)
            WithOffers.Add(line.Id);
        if (line.Agreed.Funding is not null)
            WithFunding.Add(line.Id);

        Include(_frozen, line.Id, line.Frozen);
        if (line.Agreed.DecidingChain is not null)
        {
            _withLocksByHub.TryAdd(line.PeerHub, []);
            Include(_withLocksByHub[line.PeerHub], line.Id, !line.Agreed.Locks.IsEmpty || !line.Proposed.IsEmpty);
        }
    }

    private static void Include(HashSet<LineId> lines, LineId id, bool belongs)
    {
        if (belongs)
            lines.Add(id);
        else
            lines.Remove(id);
    }
}

internal sealed record PeerLinesState(
    [property: JsonPropertyName("crossings")] List<PeerLine> Lines,
    Dictionary<string, string> HubKeys,
    string? RestoreLabel,
    DateTimeOffset? RestoredAt = null,
    bool AwaitsPeers = false
);
