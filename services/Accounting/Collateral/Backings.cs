namespace Tallyway.Accounting.Collateral;

/// <summary>A ledger's lines that have to do with a channel, and how fresh its knowledge of their chains is.</summary>
internal sealed class Backings
{
    private readonly Dictionary<LineId, Backing> _byLine = [];
    private readonly Dictionary<(string, string), LineId> _byAddresses = [];
    private readonly Dictionary<string, LineId> _byChannel = [];

    // Forgotten at a restart, on purpose: a channel may have been challenged meanwhile.
    private readonly Dictionary<long, long> _checkedAt = [];

    public IReadOnlyDictionary<string, LineId> ByChannel => _byChannel;

    public IEnumerable<Backing> All => _byLine.Values;

    public Backing? Find(LineId line) => _byLine.GetValueOrDefault(line);

    public ChannelStanding StandingOf(LineId line) => Find(line)?.Standing ?? ChannelStanding.Live;

    /// <summary>Two lines between the same two addresses would have the same channel ids, so only the first may have channels.</summary>
    public bool MayHaveChannel(LineId line, LineHeader header) =>
        _byAddresses.GetValueOrDefault((header.First.Address, header.Second.Address), line) == line;

    /// <summary>A challenge that we have not seen could be half over. Until we know better, nothing more may rest on the channel.</summary>
    public bool IsBlind(LineId line, DateTimeOffset now) =>
        _byLine.Count > 0
        && Find(line)?.Funding.Channel is { Terms: var terms }
        && now.ToUnixTimeSeconds() - _checkedAt.GetValueOrDefault(terms.Chain) > terms.ChallengeSeconds / 2;

    public void NoteChecked(long chain, long time) =>
        _checkedAt[chain] = Math.Max(time, _checkedAt.GetValueOrDefault(chain));

    public void Put(Backing backing)
    {
        foreach (var id in Find(backing.Id)?.Funding.IdsIn(backing.Header) ?? [])
            _byChannel.Remove(id);
        foreach (var id in backing.Funding.IdsIn(backing.Header))
            _byChannel[id] = backing.Id;
        _byLine[backing.Id] = backing;
        _byAddresses.TryAdd((backing.Header.First.Address, backing.Header.Second.Address), backing.Id);
    }
}
