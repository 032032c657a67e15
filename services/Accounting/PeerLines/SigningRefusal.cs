namespace Tallyway.Accounting.PeerLines;

/// <summary>Why the hub does not sign a state that a peer proposed.</summary>
internal abstract record SigningRefusal
{
    public static implicit operator SigningRefusal(Disagreement reason) => new NotNow(reason);
}

/// <summary>
/// An honest peer can cause it, by seeing the line or the chain differently for a while. We stay silent.
/// </summary>
internal sealed record NotNow(Disagreement Reason) : SigningRefusal;

internal enum Disagreement
{
    LineIsFrozen,
    NumberIsNotAboveOurs,
    ChannelIsClosed,
    ResetToAnotherBalance,
    ChannelIsHalted,
    ResetOfLiveChannel,
    AddressesHaveAnotherChannel,
    ChainViewIsStale,
    ChangesChainUnderLocks,
    LockLastsTooLong,
}

/// <summary>
/// We no longer pay these locks, which an honest peer cannot know. It is told, and proposes the rest without them.
/// </summary>
internal sealed record RefusedSettlements(List<Guid> Locks) : SigningRefusal;

/// <summary>No honest peer does this. The message is kept as evidence.</summary>
/// <param name="Fault">What the peer did, as the rest of a sentence that starts with "It".</param>
internal sealed record Violation(string Fault) : SigningRefusal
{
    public static Violation ForeignLine { get; } = new("speaks of a line that does not join the two hubs");

    public static Violation ChangedHeader { get; } = new("changes a line's parties or its asset");

    public static Violation WrongHeader { get; } =
        new("opens a line with a wrong address or on other terms for the asset");

    public static Violation ForgedSignature { get; } = new("sent a forged signature");

    public static Violation TwoStatesWithOneNumber { get; } = new("signed two states with one number");

    public static Violation WrongNumber { get; } = InvalidState("has a number that is not its to use");

    public static Violation WrongSecret { get; } = new("settles a lock with a wrong secret");

    public static Violation ReusedLockId { get; } = new("uses a lock's id twice");

    public static Violation InvalidState(string fault) => new($"proposed a state that {fault}");
}
