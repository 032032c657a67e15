using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>The token that stands for an asset on one chain.</summary>
/// <param name="Scale">How many more decimals it has than the asset.</param>
/// <param name="Dust">A smaller lock is not worth its gas, and gets no escrow.</param>
public sealed record Token(long Chain, string Address, int Scale, Amount Dust);

/// <summary>
/// What the hub does for an account whose channel is challenged. It answers an old state in every mode.
/// </summary>
public enum ClosingMode
{
    /// <summary>Waits for the challenge period to end, and then has the channel pay out.</summary>
    Wait,

    /// <summary>Also offers to close by agreement, which cuts the period short.</summary>
    AtOnce,

    /// <summary>Holds the payout back until the account closes the channel.</summary>
    Manual,
}

/// <param name="Accepts">
/// Proposals and requests for collateral are accepted without asking, within <paramref name="MaxCollateral"/> over all
/// lines.
/// </param>
public sealed record ChannelPolicy(bool Accepts, Amount MaxCollateral, ClosingMode Closing)
{
    public static ChannelPolicy Default { get; } = new(Accepts: false, Amount.Zero, ClosingMode.Wait);
}

/// <summary>A request of ours that is not in the line's signed state yet.</summary>
public sealed record UnsignedRequest(Side Side, ChannelRequest Request);

/// <summary>Our answer to the request that is under way.</summary>
public sealed record Consent(Guid Request, bool Given);

/// <summary>All that the Channels service stores about one line's channel.</summary>
/// <param name="Since">When its backing last changed. Time-outs are counted from then.</param>
public sealed record ChannelSaga(
    Backing Backing,
    DateTimeOffset Since,
    [property: JsonPropertyName("wishes")] IReadOnlyList<UnsignedRequest> UnsignedRequests
)
{
    public Consent? Consent { get; init; }

    /// <summary>It is to be closed: by agreement until then, and alone afterwards.</summary>
    public DateTimeOffset? CloseBy { get; init; }

    /// <summary>The last request that ended, also if it never reached the signed state.</summary>
    public EndedRequest? Last { get; init; }

    /// <summary>Why this hub rejected or gave up the request that is under way, or the last.</summary>
    public string? Reason { get; init; }

    /// <summary>
    /// What the requests were for that have gone without their answer, since an account last gave one. It may be about
    /// to accept one of those.
    /// </summary>
    public IReadOnlyList<Guid>? Unanswered { get; init; }

    /// <summary>
    /// The final state of the channel that funded this one in a withdrawal. It is needed again if a reorganisation
    /// undoes that.
    /// </summary>
    public Statement? Predecessor { get; init; }

    /// <summary>Two different ones are enough to know that no request is the same as all.</summary>
    public ChannelSaga WithUnanswered(ChannelRequest request) =>
        this with
        {
            Unanswered = [.. (Unanswered ?? []).Append(ContentOf(request)).Distinct().Take(2)],
        };

    /// <summary>
    /// It differs from one that has gone unanswered, so whoever accepts it must say that they mean it.
    /// </summary>
    public bool NeedsNamedAnswer(ChannelRequest request) =>
        Unanswered?.Any(earlier => earlier != ContentOf(request)) is true;

    /// <summary>
    /// What our accounts know a request by. A peer hub chooses its own ids and could use one again for more money, so
    /// its requests are known by their content.
    /// </summary>
    public Guid IdOf(Underway underway) =>
        Backing.Hosts(underway.By)
            ? underway.Request.Id
            : Wire.IdOf("request", $"{underway.Generation}", $"{ContentOf(underway.Request)}");

    private static Guid ContentOf(ChannelRequest request) =>
        Wire.IdOf(JsonSerializer.Serialize(request with { Id = Guid.Empty, Expiry = 0 }, Wire.Json));
}

[Named("token.add")]
public sealed record AddToken(CommandKey Key, Token Token) : Command<TokenAdded>(Key);

[Named("token.added")]
public sealed record TokenAdded(Token Token) : Event;

[Named("token.list")]
public sealed record ListTokens : Request<TokenList>;

[Named("token.listed")]
public sealed record TokenList(IReadOnlyList<Token> Tokens) : Message;

[Named("channel.set_policy")]
public sealed record SetChannelPolicy(
    CommandKey Key,
    string Account,
    bool? Accepts,
    Amount? MaxCollateral,
    ClosingMode? Closing
) : Command<ChannelPolicySet>(Key);

[Named("channel.get_policy")]
public sealed record GetChannelPolicy(string Account) : Request<ChannelPolicySet>;

[Named("channel.policy_set")]
public sealed record ChannelPolicySet(string Account, ChannelPolicy Policy) : Event;

/// <param name="Line">As the asker sees it.</param>
/// <param name="Seconds">How long the other side has to answer.</param>
[Named("channel.request")]
public sealed record RequestChannel(
    CommandKey Key,
    Backing Backing,
    Line Line,
    RequestKind Kind,
    Amount Own,
    Amount Other,
    int? Seconds
) : Command<ChannelAnswer>(Key), IFresh
{
    public Amount Transfer { get; init; }

    public Amount Reserve { get; init; }

    public long? Chain { get; init; }

    public int? ChallengeSeconds { get; init; }
}

/// <param name="Request">
/// The one that is meant. Null for whichever waits, unless it may have taken another's place.
/// </param>
[Named("channel.answer_request")]
public sealed record AnswerRequest(CommandKey Key, string Account, string Peer, Guid? Request, bool Accepts)
    : Command<ChannelAnswer>(Key),
        IFresh;

[Named("channel.close")]
public sealed record CloseChannel(CommandKey Key, string Account, string Peer, bool Alone)
    : Command<ChannelAnswer>(Key),
        IFresh;

/// <param name="Peer">Null for all.</param>
[Named("channel.list")]
public sealed record ListChannels(string Account, string? Peer, string? After, int Limit)
    : Request<ChannelList>,
        IFresh;

[Named("channel.answer")]
public sealed record ChannelAnswer(ChannelSaga Saga, string? WaitsFor = null, DateTimeOffset? Until = null) : Message;

[Named("channel.listed")]
public sealed record ChannelList(IReadOnlyList<ChannelAnswer> Items) : Message;

/// <summary>From Channels to itself. It arrives once all that the ledger has committed has been read.</summary>
[Named("channel.ledger_read")]
public sealed record LedgerRead : Message, IFresh;

[Named("channel.changed")]
public sealed record ChannelChanged(ChannelSaga Saga, DateTimeOffset At) : Event, ITimed;

/// <summary>Has the hub watch a channel for someone else, with the newest state that they have handed in.</summary>
[Named("guard.add")]
public sealed record AddGuard(Statement Statement) : Request<GuardAdded>;

[Named("guard.remove")]
public sealed record RemoveGuard(string Channel) : Request<GuardAdded>;

[Named("guard.list")]
public sealed record ListGuards(string? After, int Limit) : Request<GuardList>;

[Named("guard.listed")]
public sealed record GuardList(IReadOnlyList<GuardAdded> Items) : Message;

[Named("guard.added")]
public sealed record GuardAdded(string Channel, Statement Statement) : Event;

[Named("guard.removed")]
public sealed record GuardRemoved(string Channel) : Event;
