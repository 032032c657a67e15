using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Collateral;

/// <summary>Asks each chain, once a tick, about the ledger's channels and locks, and acts on the answers.</summary>
internal sealed class ChainMonitor(Books books, Address self, HubProfile hub)
{
    // The tags of its questions.
    private const string ChannelsAndLocks = "all";
    private const string LocksOnly = "";

    /// <summary>With more channels than this, they are asked about less often than every tick.</summary>
    private const int ChannelsPerTick = 1_000;

    private readonly ChallengeResponse _challenges = new(books, self, hub);
    private readonly LocalDisputes _local = new(books, hub);
    private readonly MissingFunds _missing = new(books, hub);
    private readonly FrozenDefence _frozen = new(books);
    private readonly SecretRegistration _registration = new(books, hub);
    private readonly ExpiredLocks _expired = new(books, hub);
    private readonly RegisteredSecrets _secrets = new(books, hub);
    private readonly Queue<Func<DateTimeOffset, Decision>> _steps = [];
    private long _ticks;

    public static bool Asked(ChainObserved observed) => observed.Tag is ChannelsAndLocks or LocksOnly;

    public Decision Ask(DateTimeOffset now)
    {
        if (hub.Chains.Count == 0)
            return Decision.None;
        books.Registrations.Tick(now);

        var ticksPerRound = 1 + (books.Backings.ByChannel.Count / ChannelsPerTick);
        var withChannels = _ticks % ticksPerRound == 0;
        _ticks++;

        var lockedByChain = books
            .PeerLines.All.Where(line =>
                !line.Agreed.Locks.IsEmpty || !line.OutgoingLegs.IsEmpty || line.OvertakenClaims is not null
            )
            .ToLookup(line => line.Agreed.DecidingChain);
        var decision = _expired.ReleaseOverdue(lockedByChain[null].Where(line => !line.Frozen), now);
        foreach (var chain in hub.Chains)
        {
            decision = decision.AndSend(
                Address.OfChain(chain),
                Question(chain, lockedByChain[chain], withChannels, now)
            );
        }
        return decision;
    }

    /// <summary>The steps run one by one, each on the books that the one before has left.</summary>
    public Decision Take(ChainObserved observed)
    {
        foreach (var (channel, view) in observed.Sight.Channels)
        {
            _steps.Enqueue(_ => _challenges.LearnSignature(channel, view));
            _steps.Enqueue(now => _challenges.HaltIfChallenged(channel, view, observed, now));
            _steps.Enqueue(now => _local.Supersede(channel, view, observed, now));
        }

        _steps.Enqueue(_ => _secrets.Find(observed));
        var asked = observed.Hashes.ToHashSet();
        if (asked.Count > 0)
        {
            foreach (var line in LinesWithLocksOn(observed.Chain))
                _steps.Enqueue(now => ResolveLocks(books.PeerLines[line], asked, observed.Sight, now));
        }

        // The view counts as fresh only after every challenged line is halted.
        if (observed.Tag == ChannelsAndLocks)
        {
            _frozen.Take(observed);
            foreach (var line in _missing.ChangedBy(observed))
                _steps.Enqueue(now => _missing.Update(line, observed, now));
            _steps.Enqueue(now => NoteFresh(observed, now));
        }
        return Decision.None;
    }

    /// <summary>No channel on the chain pays until it has been read again.</summary>
    public Decision Doubt(long chain)
    {
        books.Backings.Freshness.Forget(chain);
        books.WalletChannels.Freshness.Forget(chain);
        return Decision.None;
    }

    public Decision? Continue(DateTimeOffset now) => _steps.TryDequeue(out var step) ? step(now) : null;

    private WatchChain Question(long chain, IEnumerable<PeerLine> locked, bool withChannels, DateTimeOffset now) =>
        new(
            self,
            Tag: withChannels ? ChannelsAndLocks : LocksOnly,
            Channels: withChannels ? [.. books.Backings.ByChannel.Keys, .. _frozen.ChannelsOn(chain)] : [],
            Hashes: [.. locked.SelectMany(line => line.SignedLocks()).Select(held => held.Key()).Distinct()],
            Jobs: [.. locked.SelectMany(line => _registration.JobsFor(line, now)), .. _frozen.JobsOn(chain)]
        )
        {
            ChannelsToDefend = withChannels ? CountChannelsOn(chain) : null,
        };

    private int CountChannelsOn(long chain) =>
        books
            .Backings.ByChannel.Values.Distinct()
            .Count(line => books.Backings.Find(line)?.BookedChannel?.Terms.Chain == chain);

    /// <summary>
    /// A lock on a frozen line may have been settled in the time that was lost, so its expiry says nothing.
    /// </summary>
    private IEnumerable<LineId> LinesWithLocksOn(long chain) =>
        books
            .PeerLines.All.Where(line => line.Agreed.DecidingChain == chain && !line.Frozen && line.SignedLocks().Any())
            .Select(line => line.Id);

    private Decision ResolveLocks(PeerLine line, HashSet<string> asked, Sight sight, DateTimeOffset now)
    {
        var resolved = _expired.Resolve(line, asked, sight);
        if (resolved.Count > 0)
            return Decision.Record(resolved);
        if (_expired.IsAbandoned(line, sight) && line.Agreed.Funding is { } funding)
            return _challenges.Halt(line.Id, funding.Moves, now);
        return Decision.None;
    }

    /// <summary>The lines that could not sign while the view was stale get their turn again.</summary>
    private Decision NoteFresh(ChainObserved observed, DateTimeOffset now)
    {
        foreach (var line in books.Backings.ByChannel.Values)
        {
            if (books.PeerLines.Contains(line) && books.Backings.IsChainViewStale(line, now))
                books.PeerLines.ToSync.Add(line);
        }
        books.Backings.Freshness.Note(observed);
        return Decision.None;
    }
}
