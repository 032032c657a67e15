using Tallyway.Accounting.Audits;
using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Debts;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.Payments;
using Tallyway.Accounting.PeerLines;
using Tallyway.Accounting.Recovery;
using Tallyway.Accounting.Swaps;
using Tallyway.Accounting.VirtualChannels;
using Tallyway.Accounting.Wallets;

namespace Tallyway.Accounting.Ledgers;

/// <summary>
/// The single writer of one asset. Its journal is the order in which everything happened to that asset's money. The
/// features make the decisions, and this class says only in which order they get their turn.
/// </summary>
internal sealed class Ledger : Core, ISnapshotted
{
    private readonly Books _books = new();
    private readonly Address _self;
    private readonly HubProfile _hub;

    private readonly LineFeature _lines;
    private readonly PaymentFeature _payments;
    private readonly PeerLineFeature _peerLines;
    private readonly LockFeature _locks;
    private readonly CollateralFeature _collateral;
    private readonly SwapFeature _swaps;
    private readonly VirtualChannelFeature _virtualChannels;
    private readonly WalletFeature _wallets;
    private readonly RecoveryFeature _recovery;
    private readonly IFeature[] _features;

    public Ledger(Address self, HubProfile hub)
    {
        _self = self;
        _hub = hub;
        _payments = new PaymentFeature(_books, self, hub);
        _peerLines = new PeerLineFeature(_books, self, hub);
        _lines = new LineFeature(_books, _peerLines.SigningOf);
        _locks = new LockFeature(_books, hub);
        _collateral = new CollateralFeature(_books, self, hub);
        _swaps = new SwapFeature(_books, self, hub);
        _virtualChannels = new VirtualChannelFeature(_books, self, hub);
        _wallets = new WalletFeature(_books, self, hub);
        _recovery = new RecoveryFeature(_books, self, hub);
        _features =
        [
            _payments,
            _lines,
            _peerLines,
            _locks,
            _collateral,
            _swaps,
            _virtualChannels,
            _wallets,
            _recovery,
            new DebtFeature(_books),
        ];
    }

    public override IReadOnlyList<Source> Sources { get; } =
    [new(Address.Directory, typeof(AccountStatusChanged), typeof(HubPinned))];

    public int SnapshotFormat => 2;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            // The first tick comes before any other message, so a restored ledger is frozen before it can act.
            Tick => _recovery.FreezeIfRestored(now) ?? TickFeatures(now),
            FromPeer { Content: Note note } => ReceiveNote(note, now),
            AuditLedger audit => new LedgerAudit(
                _self.Partition,
                _books.Copy(),
                LiveChecks.FaultsIn(_books),
                audit.Attestations
            ),
            _ => AskFeatures(message, now),
        };

    /// <summary>
    /// A newly signed state is booked before anything acts on it. States are signed last, at the end of the batch, so
    /// that each carries many changes.
    /// </summary>
    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        var step = _collateral.BookNextSignedState(now)
            ?? _locks.TakeNextOffer(now)
            ?? AdvanceNextGroup(now)
            ?? _collateral.ActOnNextObservation(now);
        if (step is null && batchIsOver)
            return _peerLines.SyncNextLine(now);
        return step;
    }

    public override Decision Repeat(Message message, Message answer) =>
        _payments.Repeat(message, answer)
        ?? _lines.Repeat(message, answer)
        ?? WalletFeature.Repeat(message, answer)
        ?? Decision.Reply(answer);

    public override Decision Observe(Address source, Recorded recorded) =>
        recorded.Event switch
        {
            AccountStatusChanged changed => _lines.NoteStatus(changed),
            HubPinned pinned => _peerLines.NoteKey(pinned),
            _ => Decision.None,
        };

    public override void Apply(Event happened) => _books.Apply(happened);

    public override Sagas CountSagas(DateTimeOffset now) => _locks.CountSagas(now);

    public object Snapshot() => _books.Copy();

    public void Restore(SavedState saved) => _books.Restore(saved.Read<LedgerState>());

    private Decision AskFeatures(Message message, DateTimeOffset now)
    {
        foreach (var feature in _features)
        {
            if (feature.Decide(message, now) is { } decision)
                return decision;
        }
        throw Unexpected(message);
    }

    /// <summary>
    /// Collateral goes first, since a state that it signs takes its number from the ledger's version.
    /// </summary>
    private Decision TickFeatures(DateTimeOffset now)
    {
        _locks.Tick();
        _peerLines.Tick();
        return _collateral
            .Tick(now)
            .And(_wallets.Tick())
            .And(_payments.Tick(now))
            .And(_virtualChannels.Tick(now))
            .And(_recovery.Tick(now));
    }

    /// <summary>Legs that no other feature claims only pass through this hub.</summary>
    private Decision? AdvanceNextGroup(DateTimeOffset now)
    {
        if (!_books.Holds.Due.TryTake(out var group))
            return null;
        var legs = _books.Holds.LegsOf(group);
        if (legs.Count == 0)
            return Decision.None;

        return _recovery.Advance(legs, now)
            ?? _virtualChannels.Advance(legs, now)
            ?? _swaps.Advance(legs, now)
            ?? _payments.Advance(legs, now)
            ?? LockFeature.Advance(legs, now);
    }

    /// <summary>A note goes from one end of a path to the other. Opening it proves the key of its sender.</summary>
    private Decision ReceiveNote(Note note, DateTimeOffset now)
    {
        if (_hub.Keys.Unbox<SecretTalk>(note.Sender, _self.Partition.Name, note.Box) is not { } talk)
            return Decision.None;
        return _virtualChannels.ReceiveNote(note, talk, now) ?? _payments.ReceiveNote(note, talk, now);
    }
}
