using Tallyway.Accounting.Audits;
using Tallyway.Accounting.Clearing;
using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Crossings;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.Settlement;
using Tallyway.Accounting.Swaps;
using Tallyway.Accounting.Virtuals;
using Tallyway.Accounting.Wallets;

namespace Tallyway.Accounting.Ledgers;

/// <summary>The single writer of one asset. Its journal is the order in which everything happened to that asset's money.</summary>
internal sealed class Ledger : Core, ISnapshotted
{
    private readonly Books _books = new();
    private readonly Address _self;
    private readonly HubProfile _hub;
    private readonly Conversations _talks;
    private readonly Listening _listening;
    private readonly Speaking _speaking;
    private readonly Recovery _recovery;
    private readonly Sending _sending;
    private readonly Receiving _receiving;
    private readonly Forwarding _forwarding;
    private readonly WriteOffs _writeOffs;
    private readonly Bookings _bookings;
    private readonly LineQueries _queries;
    private readonly ChannelBookings _channels;
    private readonly Lookout _lookout;
    private readonly Approvals _approvals;
    private readonly Swapping _swapping;
    private readonly VirtualChannels _virtuals;
    private readonly WalletLines _wallets;
    private readonly WalletWatch _walletWatch;
    private readonly WalletStates _walletStates;

    public Ledger(Address self, HubProfile hub)
    {
        (_self, _hub, _talks) = (self, hub, new Conversations(_books.Border));
        (_channels, _approvals) = (new(_books, hub, _talks), new(_books));
        _lookout = new Lookout(_books, self, hub, _channels);
        (_listening, _speaking, _recovery) = (
            new(_books, self, hub, _talks, _lookout),
            new(_books, hub, _talks),
            new(_books, _talks)
        );
        (_sending, _receiving, _writeOffs) = (
            new(_books, self, hub),
            new(_books, self, hub, _approvals),
            new(_books, hub)
        );
        (_forwarding, _bookings, _queries) = (
            new(_books, hub, _receiving, _lookout),
            new(_books, self, hub, _sending, _approvals),
            new(_books, _speaking, _channels)
        );
        (_swapping, _virtuals) = (new(_books, self, hub, _sending, _receiving), new(_books, self, hub, _talks));
        (_wallets, _walletWatch) = (new(_books, self, hub), new(_books, self, hub));
        _walletStates = new WalletStates(_books, hub, _wallets, _walletWatch);
    }

    public override IReadOnlyList<Source> Sources { get; } =
    [new(Address.Directory, typeof(AccountStatusChanged), typeof(HubPinned))];

    public int SnapshotFormat => 2;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            RouteProposal proposal => _bookings.Consider(proposal, now),
            CancelPayment cancel => _sending.Cancel(cancel.Payment, now),
            ClearDebts clear => Clearings.Clear(_books, clear.Plan, now),
            IssueInvoice issue => _books.Invoices.Issue(issue, _hub, now),

            SetLine set => LineChanges.Set(_books, set, now),
            CloseLine close => LineChanges.Close(_books, close, now),
            SendMessage send => LineChanges.Say(_books, send, now),
            ImportLines import => LineImport.Import(_books, import.Lines, now),
            CheckImport check => LineImport.Import(_books, check.Lines, now) with { Events = [] },
            GetLine get => _queries.Get(get.Account, get.Peer),
            ListLines list => _queries.List(list),
            ListLinesNear near => Neighbourhoods.Choose(_books, near),
            GetTotals totals => _queries.Total(totals.Account),
            GetStatement get => _queries.Statement(get),

            FromPeer { Content: LineSync sync } mail => _listening.Hear(mail, sync, now),
            FromPeer { Content: Note note } => Hear(note, now),
            PeerLineResolved introduced => _listening.Open(introduced, now),
            LinksUp links => Learn(links),
            GetBacking get => _channels.Get(get),
            MakeMove make => _channels.Make(make, now),
            HaltChannel halt => _channels.Halt(halt.Line, halt.After, now),
            BookProceeds close => _channels.Close(close, now),
            ChainObserved { Tag: WalletWatch.Tag } seen => _walletWatch.See(seen, now),
            ChainObserved seen => _lookout.See(seen),
            ListApprovals list => _approvals.List(list.Account),
            ReviewPayment review => _approvals.Review(review),
            SetSwapOffer set => _swapping.Set(set.Offer),
            SecondLegEnded ended => _swapping.Finish(ended, now),
            OpenVirtual open => _virtuals.Open(open, now),
            IssueVouchers issue => _virtuals.Issue(issue, now),
            RedeemVouchers redeem => _virtuals.Redeem(redeem, now),
            CloseVirtuals close => _virtuals.Close(close),
            ListVirtuals list => _virtuals.List(list),
            OpenWalletLine open => _wallets.Open(open.Wallet, now),
            GetWalletFunds get => _wallets.Get(get.Wallets),
            MoveFunds move => _wallets.Move(move, now),
            StepWalletChannel step => _walletStates.Step(step, now),
            ForceWalletChannel force => _walletStates.Force(force.Wallet, now),
            ListDeposits => _walletWatch.Deposits(),
            ListDisputes => _walletWatch.Disputes(),
            ListLocks list => _writeOffs.List(list),
            WriteOff writeOff => _writeOffs.WriteOff(writeOff.Lock, now),
            ListFrozen => _recovery.List(),
            AcceptRecovery => _recovery.Accept(now),

            AuditLedger audit => new LedgerAudit(
                _self.Partition,
                _books.Copy(),
                _books.FindDrift(),
                audit.Attestations
            ),
            Tick => Remind(now),
            _ => throw Unexpected(message),
        };

    /// <summary>Locks are dealt with as they come. States are signed at the end of the batch, so that each carries many changes.</summary>
    public override Decision? Continue(DateTimeOffset now, bool batchIsOver)
    {
        var (border, holds) = (_books.Border, _books.Holds);
        if (border.WithFunding.TryTake(out var line))
            return _channels.Follow(border.Crossings[line], now);
        if (border.WithOffers.TryTake(out line))
        {
            return border.Crossings[line] is { Undecided: [var offer, ..] } offered
                ? _forwarding.Take(offered, offer, now)
                : Decision.None;
        }
        if (holds.Due.TryTake(out var group))
            return Advance(group, now);
        return _lookout.Continue(now)
            ?? (batchIsOver && border.Touched.TryTake(out line) ? _speaking.Next(border.Crossings[line], now) : null);
    }

    public override Decision Repeat(Message message, Message answer) =>
        (message, answer) switch
        {
            (RouteProposal, Verdict verdict) => Verdicts.Repeat(_self, verdict),
            (MoveFunds, FundsMoved moved) => WalletLines.Report(moved),
            (SetLine set, LineAnswer) when _books.Find(set.Account, set.Peer) is not null => _queries.Get(
                set.Account,
                set.Peer
            ),
            _ => Decision.Reply(answer),
        };

    public override Decision Observe(Address source, Recorded recorded) =>
        recorded.Event switch
        {
            AccountStatusChanged changed when changed.Disabled != _books.IsDisabled(changed.Name) => Decision.Record(
                new AccountStatusNoted(changed.Name, changed.Disabled)
            ),
            HubPinned pinned when _books.Border.HubKeys.GetValueOrDefault(pinned.Name) != pinned.Key => Decision.Record(
                new HubNoted(pinned.Name, pinned.Key)
            ),
            _ => Decision.None,
        };

    public override void Apply(Event happened)
    {
        _books.Apply(happened);
        _approvals.Apply(happened);
    }

    /// <summary>A lock is stuck once it has expired. Payments counts those of our own payers sooner.</summary>
    public override Sagas CountSagas(DateTimeOffset now) =>
        new(
            _books.Holds.Groups.Count,
            _books.Holds.Legs.Values.Count(leg =>
                leg.End is null && (leg.Out?.Expiry ?? leg.In?.Expiry) < now.ToUnixTimeSeconds()
            )
        );

    public object Snapshot() => _books.Copy();

    public void Restore(SavedState saved) => _books.Restore(saved.Read<LedgerState>());

    private Decision Advance(Guid group, DateTimeOffset now) =>
        _books.Holds.LegsOf(group) switch
        {
            [] => Decision.None,
            [{ Signer: not null } leg] when _virtuals.Next(leg, now) is { } step => step,
            var legs when _swapping.Next(legs, now) is { } step => step,
            [{ Arrival: not null }, ..] and var parts => _receiving.Next(parts, now),
            var legs when _books.Holds.Outbounds.TryGetValue(group, out var outbound) => _sending.Next(
                outbound,
                legs,
                now
            ),
            var legs => Forwarding.EndIfOver(legs, now) is { } ended ? Decision.Record(ended) : Decision.None,
        };

    private Decision Hear(Note note, DateTimeOffset now) =>
        _hub.Keys.Unbox<SecretTalk>(note.Sender, _self.Partition.Name, note.Box) switch
        {
            null => Decision.None,
            { Step: SecretStep.Request } talk => _sending.HearRequest(note, talk, now),
            { Step: SecretStep.Voucher or SecretStep.Close or SecretStep.Receipt } talk => _virtuals.Hear(
                note.Sender,
                talk,
                now
            ),
            var talk => _receiving.Hear(note.Sender, talk, now),
        };

    private Decision Learn(LinksUp links)
    {
        _talks.Learn(links);
        return Decision.None;
    }

    /// <summary>The first tick comes before any other message, so a restored ledger is frozen before it can sign.</summary>
    private Decision Remind(DateTimeOffset now)
    {
        _talks.Tick();
        _approvals.Forget(now);
        foreach (var group in _books.Holds.Groups.Keys)
            _books.Holds.Due.Add(group);
        return _channels
            .Refresh(now)
            .And(_lookout.Ask(now))
            .And(_walletWatch.Ask())
            .And(_books.Invoices.Expire(now))
            .And(_virtuals.Forget(now))
            .And(
                _hub.Restored is { } label && label != _books.Border.RestoreLabel
                    ? Decision.Record(new LedgerRestored(label))
                    : Decision.None
            );
    }
}
