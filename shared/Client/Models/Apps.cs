namespace Tallyway.Client;

/// <param name="Deposit">From its wallet.</param>
public sealed record NewParticipant(string Account, Amount Deposit);

/// <param name="Contract">The address of an <c>IForceMoveApp</c>.</param>
/// <param name="Participants">
/// Two to eight, in the order in which they deposit and move. The proposer is one of them.
/// </param>
/// <param name="Data">The first state's app data, in hex.</param>
/// <param name="ExpiresIn">Seconds in which all must have accepted and deposited.</param>
public sealed record NewApp(
    string Asset,
    string Contract,
    IReadOnlyList<NewParticipant> Participants,
    string Data = "0x",
    long? Chain = null,
    int? ChallengeSeconds = null,
    int ExpiresIn = 3_600
);

/// <param name="Data">The next state's app data, in hex.</param>
/// <param name="Allocations">What each participant has after it. By default, as before.</param>
/// <param name="DryRun">Only ask the contract. Nothing is signed.</param>
/// <param name="ByAgreement">The state needs every signature, and counts once all have made the same call.</param>
public sealed record AppCall(
    string Data,
    IReadOnlyList<Amount>? Allocations = null,
    bool DryRun = false,
    bool ByAgreement = false
);

/// <param name="Turn">Of the state that the account agrees to end with. Declining a proposal needs none.</param>
/// <param name="Alone">
/// Take the newest state to the chain, where the next player must move or let it become final.
/// </param>
public sealed record AppClosing(long? Turn = null, bool Alone = false);

public enum AppStage
{
    Proposed,
    Funding,
    Open,
    Closed,
}

/// <param name="Away">It has left, and not yet resumed.</param>
public sealed record AppParticipant(string Account, string Address, Amount Deposit, bool Away);

/// <param name="SignedBy">The participants whose signatures this hub has.</param>
public sealed record AppState(
    long Turn,
    string Data,
    IReadOnlyList<Amount> Allocations,
    bool Final,
    IReadOnlyList<string> SignedBy
);

/// <param name="Id">The Nitro channel's.</param>
/// <param name="Drafts">States that wait for more signatures.</param>
/// <param name="WaitingUntil">In a dispute: when the state on the chain becomes final.</param>
/// <param name="Reason">Why it did not open.</param>
public sealed record App(
    string Id,
    AppStage Stage,
    string Asset,
    long Chain,
    string Contract,
    long ChallengeSeconds,
    IReadOnlyList<AppParticipant> Participants,
    AppState State,
    IReadOnlyList<AppState> Drafts,
    string? WaitingFor,
    DateTimeOffset? WaitingUntil,
    string? Reason
);

/// <summary>
/// What the adjudicator's <c>challenge</c> and <c>checkpoint</c> take. Amounts are in the token's units.
/// </summary>
public sealed record AppProof(
    long Chain,
    string Adjudicator,
    IReadOnlyList<string> Participants,
    string ChannelNonce,
    string AppDefinition,
    long ChallengeDuration,
    IReadOnlyList<Protocol.Candidate> Proof,
    Protocol.Candidate Candidate
);
