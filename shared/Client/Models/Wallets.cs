using Tallyway.Protocol;

namespace Tallyway.Client;

/// <param name="Challenge">Good for one login, for 5 minutes.</param>
public sealed record LoginChallenge(string Challenge);

/// <param name="Signature">The wallet's, on the policy as EIP-712 typed data.</param>
public sealed record NewLogin(LoginPolicy Policy, string Signature);

/// <param name="Token">It reads what is the wallet's. It moves nothing: that takes a signature each time.</param>
public sealed record Login(string Wallet, string Tag, string SessionKey, DateTimeOffset ExpiresAt, string Token);

public sealed record KeyAllowance(string Asset, Amount Allowance, Amount Used);

public sealed record SessionKey(
    string Address,
    string Application,
    string Scope,
    IReadOnlyList<KeyAllowance> Allowances,
    DateTimeOffset ExpiresAt,
    DateTimeOffset CreatedAt
);

public sealed record RevokedKey(string Address);

/// <summary>A wallet's two kinds of money in one asset.</summary>
/// <param name="Collateral">
/// What its newest state gives it on the chain, by confirmed deposits. It can take this out alone.
/// </param>
/// <param name="Owed">What the house owes it. For this it trusts the operator.</param>
/// <param name="Held">The part of that which payments in flight have set aside.</param>
public sealed record WalletFunds(string Asset, Amount Collateral, Balance Owed, Balance Held, WalletChannel? Channel);

public enum WalletStage
{
    Open,
    Closing,
    Challenged,
    Closed,
}

/// <summary>A wallet's channel with the house, and one state of it.</summary>
/// <param name="Paid">What the state gives the house. The wallet has all the rest.</param>
/// <param name="Nitro">The same state, as Nitro's own packages take it.</param>
/// <param name="Signatures">The wallet's and the house's. None on a draft.</param>
public sealed record WalletChannel(
    string Id,
    WalletStage Stage,
    WalletTerms Terms,
    long Turn,
    Amount Paid,
    NitroForm Nitro,
    IReadOnlyList<string> Signatures
);

/// <summary>Amounts are in the token's units.</summary>
public sealed record NitroForm(
    string Adjudicator,
    IReadOnlyList<string> Participants,
    string ChannelNonce,
    string AppDefinition,
    long ChallengeDuration,
    IReadOnlyList<NitroExit> Outcome,
    string AppData,
    long TurnNum,
    bool IsFinal
);

public sealed record NitroExit(
    string Asset,
    NitroAssetMetadata AssetMetadata,
    IReadOnlyList<NitroAllocation> Allocations
);

public sealed record NitroAssetMetadata(int AssetType, string Metadata);

public sealed record NitroAllocation(string Destination, Amount Amount, int AllocationType, string Metadata);

/// <summary>
/// Without a signature, the answer is the state to sign. Send it again with that state's turn and generation, signed.
/// </summary>
/// <param name="Amount">To spend or to secure.</param>
/// <param name="Generation">
/// With <paramref name="Chain"/> and <paramref name="ChallengeSeconds"/>, for a new channel.
/// </param>
public sealed record NewWalletState(
    WalletStep Step,
    Amount? Amount = null,
    long? Turn = null,
    long? Generation = null,
    long? Chain = null,
    int? ChallengeSeconds = null,
    string? Signature = null
);

/// <param name="Signature">The wallet's, on the permit as EIP-712 typed data.</param>
public sealed record WalletPayment(PaymentPermit Permit, string Signature);

public sealed record SessionAllocation(string Participant, string Asset, Amount Amount);

public sealed record AppSession(
    string Id,
    string Application,
    bool Closed,
    long Version,
    IReadOnlyList<string> Participants,
    IReadOnlyList<long> Weights,
    long Quorum,
    IReadOnlyList<SessionAllocation> Allocations,
    string? Data,
    DateTimeOffset CreatedAt,
    DateTimeOffset UpdatedAt
);

/// <param name="Owner">A wallet's address.</param>
/// <param name="NeedsApproval">The owner must also sign each new session.</param>
public sealed record ApplicationTerms(string Owner, bool NeedsApproval = false, string? Metadata = null);

public sealed record Application(string Name, string Owner, bool NeedsApproval, string? Metadata);

/// <param name="Count">How often each wallet may do it in a window. Left out, there is no limit.</param>
public sealed record LimitTerms(int? Count = null, int Seconds = 86_400);

/// <param name="Used">
/// By the wallet whose token was presented, in the window that ends at <paramref name="Until"/>.
/// </param>
public sealed record ActionLimit(string Action, int? Count, int Seconds, int Used, DateTimeOffset? Until);

/// <summary>One event of an account's live stream.</summary>
/// <param name="Cursor">Pass it as <c>after</c> to go on from here.</param>
/// <param name="Item">Null on the first, which says only where the stream begins.</param>
public sealed record AccountEvent(string Cursor, HistoryItem? Item);
