namespace Tallyway.Messages;

// These go to Address.Wallets. Wallets and keys are addresses in lower case.

public sealed record Allowance(string Asset, Amount Limit, Amount Used);

/// <summary>A login. Its key may be the wallet's own, which then has no limits.</summary>
/// <param name="TokenHashes">Of the tokens of its last few logins.</param>
public sealed record SessionKey(
    string Wallet,
    string Address,
    string Application,
    string Scope,
    IReadOnlyList<Allowance> Allowances,
    DateTimeOffset ExpiresAt,
    DateTimeOffset CreatedAt,
    IReadOnlyList<string> TokenHashes
);

[Named("login.challenge")]
public sealed record NoteChallenge(Guid Challenge) : Request<Done>;

/// <summary>The Gateway has checked the wallet's signature.</summary>
[Named("login.open")]
public sealed record LogIn(Guid Challenge, SessionKey Key) : Request<SessionKeyGranted>;

[Named("login.check")]
public sealed record CheckLogin(string TokenHash) : Request<SessionKeyGranted>;

[Named("session_key.granted")]
public sealed record SessionKeyGranted(SessionKey Key) : Event;

/// <param name="Signers">The addresses that signed the request. Null for the operator.</param>
[Named("session_key.revoke")]
public sealed record RevokeSessionKey(CommandKey Key, string Wallet, string Address, IReadOnlyList<string>? Signers)
    : Command<SessionKeyRevoked>(Key);

[Named("session_key.revoked")]
public sealed record SessionKeyRevoked(string Wallet, string Address) : Event;

[Named("session_key.list")]
public sealed record ListSessionKeys(string Wallet) : Request<SessionKeyList>;

[Named("session_key.listed")]
public sealed record SessionKeyList(IReadOnlyList<SessionKey> Keys) : Message;

/// <summary>An amount of an asset that a wallet has, or is to get.</summary>
public sealed record Stake(string Wallet, Partition Asset, Amount Amount);

/// <param name="TokenHash">Of the login that sent it.</param>
/// <param name="Signers">The addresses that signed it, each once.</param>
public abstract record SignedCommand(CommandKey Key, string TokenHash, IReadOnlyList<string> Signers)
    : Command<OrderResult>(Key);

[Named("wallet.transfer")]
public sealed record TransferFunds(
    CommandKey Key,
    string TokenHash,
    IReadOnlyList<string> Signers,
    IReadOnlyList<Stake> Stakes
) : SignedCommand(Key, TokenHash, Signers);

/// <summary>What can be limited to so many times in a window.</summary>
public enum WalletAction
{
    Transfer,
    AppCreate,
    AppOperate,
    AppDeposit,
    AppWithdraw,
    AppClose,
}

public sealed record AppDefinition(
    string Application,
    string Protocol,
    IReadOnlyList<string> Participants,
    IReadOnlyList<long> Weights,
    long Quorum,
    long Challenge,
    long Nonce
)
{
    /// <summary>Its states have no version and no intent.</summary>
    public const string Unversioned = "NitroRPC/0.2";

    public const string Versioned = "NitroRPC/0.4";
}

/// <param name="Keys">
/// The session keys that signed its start. They may go on signing, whatever application they are for.
/// </param>
public sealed record AppSession(
    string Id,
    AppDefinition Definition,
    long Version,
    IReadOnlyList<Stake> Stakes,
    string? Data,
    bool IsClosed,
    IReadOnlyList<string> Keys,
    DateTimeOffset CreatedAt,
    DateTimeOffset UpdatedAt
);

/// <param name="Stakes">What each participant has afterwards, or is paid at a close.</param>
/// <param name="Definition">For a new session.</param>
[Named("app_session.change")]
public sealed record ChangeAppSession(
    CommandKey Key,
    string TokenHash,
    IReadOnlyList<string> Signers,
    WalletAction Action,
    string Id,
    long? Version,
    IReadOnlyList<Stake> Stakes,
    string? Data,
    AppDefinition? Definition = null
) : SignedCommand(Key, TokenHash, Signers);

[Named("app_session.changed")]
public sealed record AppSessionChanged(AppSession Session) : Event;

/// <param name="Transactions">Null while it is pending.</param>
[Named("wallet.order_result")]
public sealed record OrderResult(
    IReadOnlyList<WalletTransaction>? Transactions,
    string? Session = null,
    long? Version = null
) : Message;

public sealed record AssetMovements(Partition Asset, IReadOnlyList<Movement> Movements);

/// <summary>Taken off a session key's allowance, and given back if the order fails.</summary>
public sealed record Charge(string Wallet, string Key, string Asset, Amount Amount);

/// <param name="Session">As it will be once the money has moved.</param>
[Named("wallet.order_accepted")]
public sealed record OrderAccepted(
    CommandKey Key,
    IReadOnlyList<AssetMovements> Assets,
    IReadOnlyList<Charge> Charges,
    AppSession? Session,
    DateTimeOffset At
) : Event;

/// <summary>Every ledger has answered the hold. With no problem, the order will be committed in all.</summary>
[Named("wallet.order_decided")]
public sealed record OrderDecided(Guid Order, Problem? Problem) : Event;

[Named("wallet.order_ended")]
public sealed record OrderEnded(Guid Order, bool Failed) : Event;

/// <param name="NeedsApproval">Its owner must also sign each new session.</param>
[Named("application.registered")]
public sealed record ApplicationRegistered(string Name, string Owner, bool NeedsApproval, string? Metadata) : Event;

/// <param name="Count">For each wallet. Null for no limit.</param>
[Named("action.limited")]
public sealed record ActionLimited(WalletAction Action, int? Count, int Seconds) : Event;

[Named("action.counted")]
public sealed record ActionCounted(string Wallet, WalletAction Action, int Used, DateTimeOffset Until) : Event;

[Named("application.register")]
public sealed record RegisterApplication(CommandKey Key, ApplicationRegistered Application)
    : Command<ApplicationRegistered>(Key);

[Named("action.limit")]
public sealed record LimitAction(CommandKey Key, ActionLimited Limit) : Command<ActionLimited>(Key);

[Named("house_rules.get")]
public sealed record GetHouseRules(string? Wallet = null) : Request<HouseRules>;

/// <param name="Counts">The wallet's, in the windows that are running.</param>
[Named("house_rules")]
public sealed record HouseRules(
    IReadOnlyList<ApplicationRegistered> Applications,
    IReadOnlyList<ActionLimited> Limits,
    IReadOnlyList<ActionCounted> Counts
) : Message;

[Named("audit.sum_sessions")]
public sealed record SumSessions(string Asset) : Request<SessionsSum>;

/// <param name="Orders">How many have been accepted for sessions. Null while one is under way.</param>
[Named("audit.sessions_sum")]
public sealed record SessionsSum(Balance Total, long? Orders) : Message;
