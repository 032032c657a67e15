namespace Tallyway.Protocol;

/// <summary>
/// What one side may do to a line in one state. These rules need only the two states, so both hubs judge alike. Each
/// gives its fault as the rest of a sentence that starts with "The state".
/// </summary>
internal static class ChangeRules
{
    private const int MaxBoxLength = 8_192;
    private const int MaxCodeLength = 64;

    private const string ChangesTheChain = "changes the chain that decides its open locks";
    private const string HoldsTooManyLocks = "holds too many locks";

    public static string? Check(Changes changes, LineState before, Side proposer)
    {
        var fault = CheckWellFormed(changes)
            ?? CheckEndsOnlyReceivedLocks(changes, before, proposer)
            ?? CheckLockIdsAreNew(changes, before)
            ?? CheckNothingFollowsFinal(changes, before)
            ?? CheckChainStaysUnderLocks(changes, before, proposer);
        if (fault is not null)
            return fault;

        var after = before.After(proposer, before.Number, changes);
        return CheckMoveFits(changes, before, after)
            ?? CheckBalanceFits(after)
            ?? CheckNewLocks(changes, before, after, proposer);
    }

    private static string? CheckWellFormed(Changes changes)
    {
        var isWellFormed =
            changes.Offer.All(IsWellFormed)
            && changes.HandBack.All(IsWellFormed)
            && (changes.Terms is null || changes.Terms.IsValid())
            && changes.Say.Count <= Changes.MaxMessages
            && changes.Say.All(text => text is not null && Rules.CheckMemo(text) is null);
        return isWellFormed ? null : "is malformed";
    }

    /// <summary>
    /// A payer could take back a lock that its receiver has paid onwards. No lock ends twice, either.
    /// </summary>
    private static string? CheckEndsOnlyReceivedLocks(Changes changes, LineState before, Side proposer)
    {
        var received = before.Locks.Where(held => held.From != proposer).Select(held => held.Id).ToHashSet();
        return changes.EndedLocks().All(received.Remove) ? null : "ends a lock that the proposer has not received";
    }

    /// <summary>One settlement would end two locks.</summary>
    private static string? CheckLockIdsAreNew(Changes changes, LineState before)
    {
        var ids = before.Locks.Select(held => held.Id).ToHashSet();
        return changes.Offer.All(offer => ids.Add(offer.Lock)) ? null : "uses a lock's id twice";
    }

    /// <summary>The chain pays by the final state at once, whatever is signed after it.</summary>
    private static string? CheckNothingFollowsFinal(Changes changes, LineState before)
    {
        var isOnlyAMove = changes.Move is not null && changes.IsAtMostAMove;
        return before.Funding is { IsFinal: true } && !isOnlyAMove ? "follows the final one" : null;
    }

    /// <summary>A secret that was registered on one chain would not count on the other.</summary>
    private static string? CheckChainStaysUnderLocks(Changes changes, LineState before, Side proposer)
    {
        var offersAnotherChain = changes.Terms is { } terms && terms.Chain != before.TermsOf(proposer).Chain;
        return offersAnotherChain && !before.Locks.IsEmpty ? ChangesTheChain : null;
    }

    private static string? CheckMoveFits(Changes changes, LineState before, LineState after)
    {
        if (changes.Move is not { } move)
            return null;

        // A reset replaces the balance and drops every lock, which would hide whatever else the state did.
        var hasNoEffect = after.Funding == before.Funding;
        var hidesOtherChanges = move.Kind == MoveKind.Reset && !changes.IsAtMostAMove;
        return hasNoEffect || hidesOtherChanges ? "makes a move that does not fit" : null;
    }

    /// <summary>A larger balance could not be encoded, so no later state could be signed.</summary>
    private static string? CheckBalanceFits(LineState after) =>
        after.Balance.Abs() > Amount.Max ? "has too large a balance" : null;

    /// <summary>Credit may be cut below the debt, so only a state with new locks has to keep these limits.</summary>
    private static string? CheckNewLocks(Changes changes, LineState before, LineState after, Side proposer)
    {
        if (changes.Offer.Count == 0)
            return null;
        if (after.Arbiter != before.Arbiter)
            return ChangesTheChain;

        // Nobody is owed more than they granted, beyond what collateral covers.
        if (after.RoomOf(proposer).Sign < 0)
            return "locks more than the credit allows";

        // A state with more locks could be too large to take to the chain.
        if (after.Locks.Count(held => held.From == proposer) > after.MaxLocks)
            return HoldsTooManyLocks;

        // Dust gets no escrow, so its sum is what the receiver can lose.
        var addsDust = changes.Offer.Any(offer => after.IsDust(offer.Amount));
        return addsDust && after.DustRoomOf(proposer).Sign < 0 ? HoldsTooManyLocks : null;
    }

    private static bool IsWellFormed(Offer? offer)
    {
        if (offer is not { Amount.IsZero: false, Onward.Count: <= Changes.MaxHops, Box.Length: <= MaxBoxLength })
            return false;

        // The zero address is how a state's hash says that a lock has no signer.
        var hasValidSigner = offer.Signer is null || (Hex.Is(offer.Signer, 20) && offer.Signer != Nitro.NoAddress);
        return Bounds.IsExpiry(offer.Expiry)
            && Hex.Is(offer.Hash, 32)
            && Hex.Is(offer.Sender, 33)
            && hasValidSigner
            && offer.Onward.All(IsWellFormed);
    }

    private static bool IsWellFormed(Hop? hop) =>
        hop is { Amount.IsZero: false }
        && (hop.Expiry == 0 || Bounds.IsExpiry(hop.Expiry))
        && Names.IsQualified(hop.To);

    private static bool IsWellFormed(HandBack? handBack) =>
        handBack?.Reason is { Code.Length: <= MaxCodeLength } reason
        && !reason.Code.Any(char.IsControl)
        && (reason.From is null || Names.IsQualified(reason.From))
        && (reason.To is null || Names.IsQualified(reason.To));
}
