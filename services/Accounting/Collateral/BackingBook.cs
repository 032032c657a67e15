using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>A ledger's lines that have to do with a channel, and how fresh its view of their chains is.</summary>
internal sealed class BackingBook
{
    private readonly Dictionary<LineId, Backing> _byLine = [];
    private readonly Dictionary<(string, string), LineId> _byAddresses = [];
    private readonly Dictionary<string, LineId> _byChannel = [];
    private readonly HashSet<LineId> _withoutFunds = [];

    /// <summary>The lines whose channel a reorganisation has taken money out of.</summary>
    public IReadOnlySet<LineId> WithoutFunds => _withoutFunds;

    public ChainFreshness Freshness { get; } = new();

    public ChannelSearches Searches { get; } = new();

    /// <summary>The line of each Nitro channel that must be watched.</summary>
    public IReadOnlyDictionary<string, LineId> ByChannel => _byChannel;

    public IEnumerable<Backing> All => _byLine.Values;

    /// <summary>
    /// A halted line can still be closed by agreement, which spares both sides the challenge period. That only goes
    /// forwards: each new state can clear our challenge, so asking and rejecting in turns would keep it from ever
    /// ending.
    /// </summary>
    public static bool IsAllowedWhileHalted(Move move, Funding? funding) =>
        move.Kind switch
        {
            MoveKind.Ask => move.Request?.Kind == RequestKind.Close,

            // These act on the request that is under way, whatever request they carry.
            MoveKind.Accept or MoveKind.Prepare or MoveKind.Seal => funding?.Underway?.Request.Kind
                == RequestKind.Close,
            _ => false,
        };

    public Backing? Find(LineId line) => _byLine.GetValueOrDefault(line);

    public Backing? FindByChannel(string channel) =>
        _byChannel.TryGetValue(channel, out var line) ? _byLine[line] : null;

    public ChannelStanding StandingOf(LineId line) => Find(line)?.Standing ?? ChannelStanding.Live;

    /// <summary>
    /// Two lines between the same addresses would have the same channel ids, so only the first gets channels.
    /// </summary>
    public bool MayHaveChannel(LineId line, LineHeader header) =>
        _byAddresses.GetValueOrDefault(AddressesOf(header), line) == line;

    /// <summary>Until we have read the chain again, nothing more may rest on the line's channel.</summary>
    public bool IsChainViewStale(LineId line, DateTimeOffset now) =>
        _byLine.Count > 0 && Find(line)?.Funding.Channel is { } channel && Freshness.IsStale(channel.Terms, now);

    public void Apply(Event happened)
    {
        if (happened is BackingChanged changed)
            Put(changed.Backing);
    }

    public void Put(Backing backing)
    {
        foreach (var id in Find(backing.Id)?.Funding.IdsIn(backing.Header) ?? [])
            _byChannel.Remove(id);
        foreach (var id in backing.Funding.IdsIn(backing.Header))
            _byChannel[id] = backing.Id;
        Searches.NoteTerms(backing);
        _byLine[backing.Id] = backing;
        if (backing.LacksFunds)
            _withoutFunds.Add(backing.Id);
        else
            _withoutFunds.Remove(backing.Id);
        _byAddresses.TryAdd(AddressesOf(backing.Header), backing.Id);
    }

    private static (string, string) AddressesOf(LineHeader header) => (header.First.Address, header.Second.Address);
}
