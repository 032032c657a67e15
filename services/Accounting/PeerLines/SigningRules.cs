using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// Whether the hub signs a state that a peer proposes. It signs if every rule here passes, and for no other reason. A
/// <see cref="Violation"/> is kept as evidence against the peer. After a <see cref="Disagreement"/> the hub only stays
/// silent, and the peer proposes again. The rules that need no more than the two states are in
/// <c>shared/Protocol/ChangeRules.cs</c>.
/// </summary>
internal sealed class SigningRules(Books books, HubProfile hub)
{
    /// <summary>How far a proposal's number may be above the highest that we have signed.</summary>
    private const int MaxJump = 1_000;

    /// <summary>Well above what any hub takes, so that an honest peer's lock is signed and then handed back.</summary>
    private static readonly TimeSpan MaxSignedLockTime = 2 * LockDeadlines.MaxLockTime;

    /// <summary>The first rule that fails, or null. Each rule may rely on those before it.</summary>
    public SigningRefusal? Check(ReceivedProposal proposal, DateTimeOffset now) =>
        CheckNotFrozen(proposal)
        ?? CheckNumberIsNew(proposal)
        ?? CheckNumberIsPeers(proposal)
        ?? CheckChangesFit(proposal)
        ?? CheckSignature(proposal)
        ?? CheckChannelAllows(proposal, now)
        ?? CheckChainStaysUnderLocks(proposal)
        ?? CheckSecrets(proposal)
        ?? CheckLockIdsAreNew(proposal)
        ?? CheckLocksEndInTime(proposal, now)
        ?? CheckSettlesOnlyLocksWeStillOwe(proposal, now);

    /// <summary>A restored hub may have signed this number already, in the time that it lost.</summary>
    private static SigningRefusal? CheckNotFrozen(ReceivedProposal proposal)
    {
        if (proposal.Line.Frozen)
            return Disagreement.LineIsFrozen;
        return null;
    }

    /// <summary>
    /// The chain goes by the highest number, so the peer could override a lower state with our own proposal. When both
    /// sides propose at once, the peer signs ours and proposes again.
    /// </summary>
    private static SigningRefusal? CheckNumberIsNew(ReceivedProposal proposal)
    {
        if (proposal.Number <= proposal.Line.HighestUsed)
            return Disagreement.NumberIsNotAboveOurs;
        return null;
    }

    /// <summary>
    /// With our parity, two states could share a number. With a jump, a peer could use up the numbers.
    /// </summary>
    private static Violation? CheckNumberIsPeers(ReceivedProposal proposal)
    {
        var hasPeersParity = PeerLine.IsNumberOf(proposal.Line.PeerSide, proposal.Number);
        var isInReach = proposal.Number <= proposal.Line.HighestUsed + MaxJump;
        return hasPeersParity && isInReach ? null : Violation.WrongNumber;
    }

    /// <summary>A peer may change only its own terms, lock only within its credit, and end only our locks.</summary>
    private static Violation? CheckChangesFit(ReceivedProposal proposal)
    {
        var fault = proposal.Changes.Check(proposal.Line.Agreed, proposal.Line.PeerSide);
        return fault is null ? null : Violation.InvalidState(fault);
    }

    /// <summary>Without the peer's signature, it could enforce the state and we could not.</summary>
    private static Violation? CheckSignature(ReceivedProposal proposal) =>
        proposal.Line.IsSignedByPeer(proposal.Hash, proposal.Signature) ? null : Violation.ForgedSignature;

    private SigningRefusal? CheckChannelAllows(ReceivedProposal proposal, DateTimeOffset now) =>
        books.Backings.StandingOf(proposal.Line.Id) switch
        {
            ChannelStanding.Closed => CheckIsOurReset(proposal),
            ChannelStanding.Halted => CheckOnlyClosesByAgreement(proposal),
            _ => CheckLiveChannel(proposal, now),
        };

    /// <summary>
    /// After a payout, only a reset is signed. With another balance than ours it would forgive or add debt.
    /// </summary>
    private SigningRefusal? CheckIsOurReset(ReceivedProposal proposal)
    {
        if (proposal.Changes.Move is not { Kind: MoveKind.Reset } reset)
            return Disagreement.ChannelIsClosed;

        var line = proposal.Line;
        var ourBalance = line.OwnSide.Orient(books.Lines.Get(line.Account, line.Peer).Balance);
        if (reset.Balance != ourBalance)
            return Disagreement.ResetToAnotherBalance;
        return null;
    }

    /// <summary>
    /// During a dispute, money that moved in a new state might not be in the one that the chain pays by.
    /// </summary>
    private static SigningRefusal? CheckOnlyClosesByAgreement(ReceivedProposal proposal)
    {
        var agreed = proposal.Line.Agreed;
        if (proposal.Changes is not { Move: { } move, IsAtMostAMove: true } || !agreed.Locks.IsEmpty)
            return Disagreement.ChannelIsHalted;
        if (!BackingBook.IsAllowedWhileHalted(move, agreed.Funding))
            return Disagreement.ChannelIsHalted;
        return null;
    }

    private SigningRefusal? CheckLiveChannel(ReceivedProposal proposal, DateTimeOffset now)
    {
        var line = proposal.Line;
        var move = proposal.Changes.Move?.Kind;

        // A reset drops the collateral and sets any balance, and we have seen no payout that would justify it.
        if (move == MoveKind.Reset)
            return Disagreement.ResetOfLiveChannel;

        // Two lines would share a channel id, and so count one deposit twice.
        if (move == MoveKind.Accept && !books.Backings.MayHaveChannel(line.Id, line.Header))
            return Disagreement.AddressesHaveAnotherChannel;

        // Our deposit would make up for the one that is missing, and a close would count it as paid.
        if (move is not null && books.Backings.WithoutFunds.Contains(line.Id))
            return Disagreement.ChannelIsHalted;

        // A challenge that we have not seen could make an older state final.
        if (books.Backings.IsChainViewStale(line.Id, now))
            return Disagreement.ChainViewIsStale;
        return null;
    }

    /// <summary>
    /// A channel that is dropped takes its chain with it, and a secret that is registered there would stop counting.
    /// Hubs of the first release propose this in good faith.
    /// </summary>
    private static SigningRefusal? CheckChainStaysUnderLocks(ReceivedProposal proposal)
    {
        if (proposal.Line.ChangesChainUnderLocks(proposal.State))
            return Disagreement.ChangesChainUnderLocks;
        return null;
    }

    /// <summary>
    /// A closed channel's vaults are paid when its last lock is decided, so one lock could hold all up.
    /// </summary>
    private static SigningRefusal? CheckLocksEndInTime(ReceivedProposal proposal, DateTimeOffset now)
    {
        var latest = UnixTime.Of(now) + MaxSignedLockTime;
        if (
            proposal.State.Funding?.Channel is not null
            && proposal.Changes.Offer.Any(offer => offer.ExpiresAt > latest)
        )
        {
            return Disagreement.LockLastsTooLong;
        }
        return null;
    }

    private RefusedSettlements? CheckSettlesOnlyLocksWeStillOwe(ReceivedProposal proposal, DateTimeOffset now)
    {
        var refused = proposal.Changes.Settle.Where(settlement => !IsStillOwed(proposal, settlement, now)).ToList();
        return refused.Count == 0 ? null : new RefusedSettlements(refused.ConvertAll(settlement => settlement.Lock));
    }

    private bool IsStillOwed(ReceivedProposal proposal, Settlement settlement, DateTimeOffset now)
    {
        // We would pay a lock for which we can no longer be paid.
        if (proposal.OpenLocks.Contains(settlement.Lock))
            return !LockDeadlines.IsTooLateToSettle(books, hub, books.Holds[settlement.Lock], now);

        // The chain may have given it back to us, or given the peer another amount.
        if (proposal.Line.ResolvedOnChain.TryGetValue(settlement.Lock, out var resolved))
            return resolved.Secret is not null && resolved.Paid == settlement.Paid;

        // It has been written off, and its payer has been told that it failed.
        return false;
    }

    /// <summary>Without the secret we would pay this lock, and could not claim the one that it came in by.</summary>
    private Violation? CheckSecrets(ReceivedProposal proposal)
    {
        var locks = proposal.Line.Agreed.Locks.ToDictionary(held => held.Id);
        foreach (var settlement in proposal.Changes.Settle)
        {
            if (!locks[settlement.Lock].IsOpenedBy(hub.Keys.Unseal(settlement.Secret), settlement.Paid))
                return Violation.WrongSecret;
        }
        return null;
    }

    /// <summary>The end of the peer's lock would be taken for the end of ours with the same id.</summary>
    private static Violation? CheckLockIdsAreNew(ReceivedProposal proposal) =>
        proposal.Changes.Offer.Any(offer => IsStillOurs(proposal, offer.Lock)) ? Violation.ReusedLockId : null;

    /// <summary>The books hold money for it, or the chain has decided it.</summary>
    private static bool IsStillOurs(ReceivedProposal proposal, Guid id) =>
        proposal.OpenLocks.Contains(id) || proposal.Line.ResolvedOnChain.ContainsKey(id);
}
