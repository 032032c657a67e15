using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// Works out our next step on a line from the books alone, at the end of a batch. So one state carries all that the
/// batch changed, and running it twice does no harm.
/// </summary>
internal sealed class StateProposer(Books books, HubProfile hub)
{
    /// <summary>A lock that could not be signed by then is better sent another way.</summary>
    private static readonly TimeSpan MaxUnsigned = TimeSpan.FromSeconds(10);

    private readonly UnsignedChanges _unsigned = new(books, hub);
    private readonly GasBudget _gas = new(books, hub);

    public SigningStatus StatusOf(PeerLine line)
    {
        if (line.Frozen)
            return SigningStatus.Frozen;
        var isAgreed = line.Proposed.IsEmpty && !_unsigned.AreWorthAState(line, _unsigned.Of(line));
        return isAgreed ? SigningStatus.Agreed : SigningStatus.Pending;
    }

    public Decision Next(PeerLine line, DateTimeOffset now)
    {
        // A lock that the backup has as unsigned may have been signed and settled since.
        if (line.Frozen)
            return AskWherePeerStands(line, _unsigned.Of(line), unsignedLegs: []);

        if (CorrectDrift(line, now) is { } correction)
            return correction;

        var unsignedLegs = line.UnsignedLegs().ConvertAll(id => books.Holds[id]);
        var stranded = unsignedLegs.FindAll(leg => IsStranded(line, leg, now));
        if (stranded.Count > 0)
            return Withdraw(stranded, ProblemCode.PeerUnreachable);

        var changes = _unsigned.Of(line);
        if (!MaySign(line, now))
            return AskWherePeerStands(line, changes, unsignedLegs);
        if (line.Proposed is [.., var unanswered])
            return IsOutdated(line, unanswered, changes) ? Replace(line, changes) : SyncIfOwed(line);

        // Giving up credit in the same state could leave no room for a lock that is offered once more.
        if (unsignedLegs.Count > 0 && IsPeerJustRestored(line, now))
            changes = changes with { DropsCredit = false, Terms = null };
        return ProposeWithLocks(line, changes, unsignedLegs);
    }

    /// <summary>After a write-off, a verdict of the chain or a recovery, the books follow the signed state.</summary>
    private Decision? CorrectDrift(PeerLine line, DateTimeOffset now)
    {
        var drift = line.MayDrift ? Drift.Of(books, line) : Balance.Zero;
        if (drift.IsZero)
            return null;

        books.PeerLines.ToSync.Add(line.Id);
        var correction = books.Lines.Get(line.Account, line.Peer).TransferFor(-drift);
        return Decision.Record(new BalanceCorrected(correction, now));
    }

    /// <summary>
    /// Its lock will not be signed soon. Taking it back is safe, and frees the payment to try another way.
    /// </summary>
    private bool IsStranded(PeerLine line, Leg leg, DateTimeOffset now)
    {
        if (books.Backings.StandingOf(line.Id) != ChannelStanding.Live)
            return true;

        // The peer may have signed the lock and passed it on before it lost its data, so it is offered once more.
        if (IsPeerJustRestored(line, now))
            return false;
        return books.Sync.IsDown(line.PeerHub) || now - leg.Since > MaxUnsigned;
    }

    private bool IsPeerJustRestored(PeerLine line, DateTimeOffset now) =>
        now - books.Sync[line.Id].PeerRestoredAt <= MaxUnsigned;

    private bool MaySign(PeerLine line, DateTimeOffset now)
    {
        // Our books may be an old backup, and we would sign a number for the second time.
        if (!books.Sync[line.Id].IsConfirmed)
            return false;

        // A challenge that we have not seen could make an older state final.
        var isLive = books.Backings.StandingOf(line.Id) == ChannelStanding.Live;
        return !(isLive && books.Backings.IsChainViewStale(line.Id, now));
    }

    /// <summary>A line with something to sign asks at once, and does not wait for its turn at a tick.</summary>
    private Decision AskWherePeerStands(PeerLine line, Changes changes, List<Leg> unsignedLegs)
    {
        var status = books.Sync[line.Id];
        var mayAsk = !status.IsConfirmed && !status.SentSinceTick && !books.Sync.IsDown(line.PeerHub);
        var hasWork = unsignedLegs.Count > 0 || _unsigned.AreWorthAState(line, changes);
        return mayAsk && hasWork ? Sync(line) : SyncIfOwed(line);
    }

    /// <summary>The peer will never sign this proposal, so a newer one must replace it.</summary>
    private bool IsOutdated(PeerLine line, StateProposal unanswered, Changes wanted) =>
        books.Backings.StandingOf(line.Id) switch
        {
            ChannelStanding.Halted => false,

            // After a restore we sign nothing below the numbers that were skipped, so the peer could not overtake it.
            _ when unanswered.Number < line.HighestUsed => true,
            ChannelStanding.Closed => unanswered.Changes.Move != wanted.Move,
            _ => unanswered.Changes.Settle.Any(settlement => IsGivenUp(line, settlement)),
        };

    /// <summary>The claim has since been written off, decided otherwise by the chain, or refused by the peer.</summary>
    private bool IsGivenUp(PeerLine line, Settlement settlement)
    {
        var end = line.Endings[settlement.Lock];
        return !end.IsSettled || end.Paid != settlement.Paid || books.Sync[line.Id].IsSetAside(line, settlement.Lock);
    }

    /// <summary>
    /// The peer can take each proposal to the chain in turn, at the cost of a challenge of ours. A replacement settles
    /// nothing, so that it cannot be refused and need another.
    /// </summary>
    private Decision Replace(PeerLine line, Changes changes)
    {
        var settlesNothing = changes with { Settle = [], Move = changes.Settle.Count == 0 ? changes.Move : null };
        return Propose(line, settlesNothing);
    }

    private Decision ProposeWithLocks(PeerLine line, Changes changes, List<Leg> unsignedLegs)
    {
        // A higher number of ours may still be out there. Until one above it is agreed, we take on nothing new.
        var mayLock = line.HighestUsed <= line.Agreed.Number;
        var selection = LockSelection.From(mayLock ? unsignedLegs : [], line, changes, _gas);
        if (selection.BeyondCredit.Count > 0)
            return Withdraw(selection.BeyondCredit, ProblemCode.InsufficientCapacity);

        if (selection.Offers.Count > 0 || _unsigned.AreWorthAState(line, changes))
            return Propose(line, changes with { Offer = selection.Offers });
        return SyncIfOwed(line);
    }

    /// <summary>
    /// The signature is in the same commit as the message that carries it, so it is stored before it leaves.
    /// </summary>
    private Decision Propose(PeerLine line, Changes changes)
    {
        var state = line.Agreed.After(line.OwnSide, line.NextNumber(), changes);
        var signature = Signatures.Sign(state.HashIn(line.Header), hub.Keys.SecretOf(line.Setup.Key));
        var proposed = new StateProposed(line.Account, line.Peer, new StateProposal(state.Number, changes, signature));
        return Decision.Record(proposed).And(Sync(line.After(proposed)));
    }

    private Decision Withdraw(List<Leg> legs, string code) =>
        Decision.Record([.. legs.Select(leg => new LockWithdrawn(leg.Id, hub.ObstacleOn(leg.LastHop, code)))]);

    private Decision SyncIfOwed(PeerLine line) => books.Sync[line.Id].OwesSync ? Sync(line) : Decision.None;

    /// <summary>
    /// Tells the peer where we stand: our signature on the agreed state, and our proposal for the next.
    /// </summary>
    private Decision Sync(PeerLine line)
    {
        var status = books.Sync[line.Id];
        var sync = new LineSync(
            line.Header,
            line.Agreed.Number,
            line.MySignature,
            Proposal: line.Frozen ? null : line.Proposed.LastOrDefault(),
            Newest: status.OwesNewest ? line.ToStatement() : null,
            Asks: !status.IsConfirmed && !status.SentSinceTick
        )
        {
            Refuses = status.OwedRefusal,
        };
        status.OwedRefusal = null;

        status.OwesSync = false;
        status.OwesNewest = false;
        status.SentSinceTick = true;
        return Decision.None.AndSend(Address.Transport, new ToPeer(line.PeerHub, sync));
    }
}
