namespace Tallyway.Messages;

public enum AppStage
{
    Proposed,
    Funding,
    Open,
    Closed,
}

/// <summary>A Nitro channel of its own, whose states a contract judges.</summary>
/// <param name="Keys">For each seat: its key, if it is an account of this hub that has accepted.</param>
/// <param name="Recent">The newest states, one for each seat, with every signature that is known.</param>
/// <param name="Newest">The last of them, as its contract supports it.</param>
public sealed record AppChannel(
    string Id,
    AppTerms Terms,
    AppStage Stage,
    IReadOnlyList<AccountKey?> Keys,
    IReadOnlyList<Candidate> Recent,
    Support Newest
)
{
    /// <summary>States of the next turn that wait for every signature.</summary>
    public IReadOnlyList<Candidate> Drafts { get; init; } = [];

    /// <summary>How many seats' deposits are confirmed.</summary>
    public int Funded { get; init; }

    /// <summary>The newest state is to go to the chain as a challenge.</summary>
    public bool IsForced { get; init; }

    /// <summary>When this hub's accounts have lately asked for a challenge.</summary>
    public IReadOnlyList<DateTimeOffset>? ForcedAt { get; init; }

    /// <summary>The seats whose accounts have left for now.</summary>
    public IReadOnlyList<int> Away { get; init; } = [];

    /// <summary>Why it was declined, or why its funding was given up.</summary>
    public string? Reason { get; init; }
}

/// <summary>An account of this hub, as it acts in an app.</summary>
public sealed record Player(Party Party, AccountKey Key);

[Named("app.create")]
public sealed record CreateApp(
    CommandKey Key,
    Player Player,
    AssetTerms Asset,
    string Contract,
    IReadOnlyList<AppSeat> Seats,
    string Data,
    long? Chain,
    int? ChallengeSeconds,
    int Seconds
) : Command<AppAnswer>(Key);

public enum AppVerb
{
    Accept,
    Close,
    Force,
    Leave,
    Resume,
}

[Named("app.act")]
public sealed record ActInApp(CommandKey Key, Player Player, string Id, AppVerb Verb, long? Turn)
    : Command<AppAnswer>(Key);

/// <summary>Prepares the question that the contract must be asked about a move. Nothing is signed.</summary>
[Named("app.draft")]
public sealed record DraftMove(
    Player Player,
    string Id,
    string Data,
    IReadOnlyList<Amount>? Allocations,
    bool ByAgreement
) : Request<Evaluate>;

/// <summary>
/// Signs a move that the contract supports. It carries a refusal too, so that a repeat gets the first answer.
/// </summary>
[Named("app.move")]
public sealed record MoveInApp(
    CommandKey Key,
    Player Player,
    string Id,
    Support? Move,
    bool ByAgreement,
    Problem? Refusal
) : Command<AppMoved>(Key);

[Named("app.moved")]
public sealed record AppMoved(AppTerms Terms, Candidate State) : Message;

/// <param name="Id">Only this one, with its past states.</param>
[Named("app.list")]
public sealed record ListApps(string Account, string? Id, string? After = null, int Limit = 1) : Request<AppList>;

[Named("app.answer")]
public sealed record AppAnswer(AppChannel App, string? WaitsFor, UnixTime? Until, IReadOnlyList<Candidate> Past)
    : Message;

[Named("app.listed")]
public sealed record AppList(IReadOnlyList<AppAnswer> Items) : Message;

[Named("app.changed")]
public sealed record AppChanged(AppChannel App, DateTimeOffset At) : Event, ITimed;

[Named("app.forgotten")]
public sealed record AppForgotten(string Id) : Event;

/// <summary>One of the forms in which a state and its proof can be shown to the contract.</summary>
/// <param name="SignedBy">A bit for each seat: for each state of the proof, and then for the state itself.</param>
public sealed record ProofVariant(Support Support, IReadOnlyList<int> SignedBy);

/// <summary>Asks an app's contract, by <c>eth_call</c>, for the first of these variants that it supports.</summary>
/// <param name="From">Where the answer goes if this is sent as a message and not as a call.</param>
[Named("chain.evaluate")]
public sealed record Evaluate(Address From, AppTerms Terms, IReadOnlyList<ProofVariant> Ways, bool IsOwnMove = false)
    : Request<Evaluated>;

/// <param name="Refusal">If it supports none.</param>
[Named("chain.evaluated")]
public sealed record Evaluated(Address From, AppTerms Terms, Support? Supported, Problem? Refusal) : Message;
