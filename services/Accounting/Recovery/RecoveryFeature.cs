using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Recovery;

/// <summary>
/// After a restore from a backup. The lines to other hubs are frozen, and nothing that rests on them is decided. A peer
/// can prove that a state is genuine, but not that it is the newest, so the operator says when to believe it.
/// </summary>
internal sealed class RecoveryFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private const int TicksToHearPeers = 5;

    private readonly HistoryExchange _history = new(books, self, hub);
    private readonly RecoveredGroups _groups = new(books, hub);
    private int _ticksWithAllPeers;

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            ListFrozen => Decision.Reply(new FrozenLines([.. books.PeerLines.Frozen.Select(Describe)])),
            AcceptRecovery accept => Accept(accept.Unanswered, now),
            FromPeer { Content: AskHistory question } asked => _history.Answer(asked.Hub, question),
            FromPeer { Content: HistoryPage page } received => _history.Take(received.Hub, page),
            ChainObserved { Tag: HistoryExchange.Tag } observed => _history.Take(observed),
            ToPeer { Content: HistoryPage } read => Decision.None.AndSend(Address.Transport, read),

            // The journal could not be read for a page. The peer asks again.
            Refused => Decision.None,
            _ => null,
        };

    /// <summary>Null unless the operator has set a new label. It is asked before any other work of a tick.</summary>
    public Decision? FreezeIfRestored(DateTimeOffset now) =>
        hub.Restored is { } label && label != books.PeerLines.RestoreLabel
            ? Decision.Record(new LedgerRestored(label) { At = now, AwaitsPeers = books.Version > 0 })
            : null;

    public Decision Tick(DateTimeOffset now) => _history.Tick().And(NotePeersHeard()).And(ForgetOldLocks(now));

    /// <summary>Null for legs that the restore has nothing to say about.</summary>
    public Decision? Advance(List<Leg> legs, DateTimeOffset now) => _groups.Advance(legs, now);

    /// <summary>
    /// A peer speaks of each of its lines when its link comes up. One that we lack then opens, and freezes.
    /// </summary>
    private Decision NotePeersHeard()
    {
        _ticksWithAllPeers = books.Sync.AreAllPeersUp ? _ticksWithAllPeers + 1 : 0;
        var areHeard = books.PeerLines.AwaitsPeers && _ticksWithAllPeers > TicksToHearPeers;
        return areHeard ? Decision.Record(new PeersHeard()) : Decision.None;
    }

    private Decision ForgetOldLocks(DateTimeOffset now)
    {
        var isOver = !books.PeerLines.HasFrozen && now > books.PeerLines.RestoredAt + (2 * LockDeadlines.MaxLockTime);
        return isOver && !books.LostLocks.IsEmpty ? Decision.Record(new LostLocksForgotten()) : Decision.None;
    }

    /// <param name="unanswered">Also the lines whose peer has not said all that it should.</param>
    private Decision Accept(bool unanswered, DateTimeOffset now)
    {
        var accepted = books.PeerLines.Frozen.Where(line => unanswered || StateAtPeer(line) is not null).ToList();
        foreach (var line in accepted)
            books.Sync[line.Id].OwesSync = true;

        // A frozen line was not halted when its channel was challenged. It must not pay before it has been.
        if (accepted.Count > 0)
            books.Backings.Freshness.Forget();

        var events = accepted.SelectMany(line => Unfreeze(line, now)).ToList();
        if (unanswered && books.PeerLines.AwaitsPeers)
            events.Add(new PeersHeard());
        return Decision.Record(events).AndReply(new FrozenLines([.. accepted.Select(Describe)]));
    }

    /// <summary>Null until the peer has answered, and has given what history it has.</summary>
    private LineState? StateAtPeer(PeerLine line)
    {
        if (line.Recovered is { } recovered)
            return _history.AwaitsHistory(line) ? null : recovered.State;
        return books.Sync[line.Id].IsConfirmed ? line.Agreed : null;
    }

    private FrozenLine Describe(PeerLine line)
    {
        var theirs = StateAtPeer(line);
        return new FrozenLine(
            line.Account,
            line.Peer,
            line.Agreed.Number,
            line.Agreed.BalanceOf(line.OwnSide),
            theirs?.Number,
            theirs?.BalanceOf(line.OwnSide)
        )
        {
            LacksHistory = theirs is null || !IsHistoryWhole(line),
        };
    }

    private bool IsHistoryWhole(PeerLine line)
    {
        if (line.Recovered is not { } recovered)
            return true;
        return _history.HistoryOf(line) is { } history
            && !new LostLegs(books, hub, line, recovered.State, history).HidesAPayment();
    }

    private List<Event> Unfreeze(PeerLine line, DateTimeOffset now)
    {
        // After a final state only moves are signed, so we could not propose one just to be above.
        var newest = line.Recovered?.State ?? line.Agreed;
        long? skipsTo = newest.Funding is { IsFinal: true } ? null : newest.Number + PeerLine.NumbersToSkip;
        var accepted = new RecoveryAccepted(line.Account, line.Peer) { SkipsTo = skipsTo };
        if (line.Recovered is null)
            return [accepted];

        var terms = new LineChanged(WithRecoveredTerms(line, newest), LineEdit.Settings, Key: null, now);
        var legs = new LostLegs(books, hub, line, newest, _history.HistoryOf(line));
        return [accepted, terms, .. legs.CatchUp(now)];
    }

    /// <summary>
    /// Terms that the operator changed while the line was frozen stand. The others are the recovered ones.
    /// </summary>
    private Line WithRecoveredTerms(PeerLine line, LineState recovered)
    {
        var booked = books.Lines.Get(line.Account, line.Peer);

        // The books do not keep the chain that we offered.
        var lastSigned = line.Agreed.TermsOf(line.OwnSide) with { Chain = 0 };
        var isUnchanged = booked.Me.ToTerms() == lastSigned;
        var me = isUnchanged ? booked.Me.With(recovered.TermsOf(line.OwnSide)) : booked.Me;
        var peer = booked.Peer.With(recovered.TermsOf(line.PeerSide));

        // No state can hold credit for a side that refuses it, so we would propose it without end.
        return booked with
        {
            Me = peer.AcceptsCredit ? me : me with { Granted = Amount.Zero },
            Peer = me.AcceptsCredit ? peer : peer with { Granted = Amount.Zero },
            IsNew = false,
        };
    }
}
