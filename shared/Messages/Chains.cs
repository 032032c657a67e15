using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>
/// Asks what a chain shows, and for some jobs to be done. A job that is no longer asked for is not begun again.
/// </summary>
/// <param name="Tag">Comes back with the answer.</param>
[Named("chain.watch")]
public sealed record WatchChain(
    Address From,
    string Tag,
    IReadOnlyList<string> Channels,
    IReadOnlyList<string> Hashes,
    IReadOnlyList<Job> Jobs
) : Message
{
    /// <summary>Also asks how much of this token each channel has been given.</summary>
    public string? Token { get; init; }

    /// <summary>Also asks who has deposited how much into each.</summary>
    public bool WithDeposits { get; init; }

    /// <summary>How many channels on this chain the asker would spend gas on. Null if it does not say.</summary>
    public int? ChannelsToDefend { get; init; }

    public override int Weigh() => 1 + ((Channels.Count + Hashes.Count) / 100) + Jobs.Count;
}

/// <summary>Sent only while the watcher has read every confirmed block.</summary>
/// <param name="Hashes">Those that were asked about. The absence of any other secret says nothing.</param>
[Named("chain.sighted")]
public sealed record ChainObserved(long Chain, string Tag, IReadOnlyList<string> Hashes, Sight Sight) : Message
{
    /// <summary>
    /// Those of the channels asked about that hold less than before a reorganisation below the depth.
    /// </summary>
    public IReadOnlyList<Funded> LostFunds { get; init; } = [];

    /// <summary>Whether such a reorganisation has left the channel with less than this, in the asset's units.</summary>
    public bool ShowsLessThan(Amount counted, string channel, ChannelTerms terms) =>
        LostFunds.Any(lost =>
            lost.Channel == channel && lost.Token == terms.Token && lost.Held < terms.InToken(counted)
        );

    public override int Weigh() =>
        1 + (Hashes.Count / 100) + Sight.Channels.Count + ((Sight.Holdings?.Count ?? 0) / 100);
}

/// <summary>Tells a ledger that the chain is being read anew, so that what it has seen of it may be untrue.</summary>
[Named("chain.in_doubt")]
public sealed record ChainInDoubt(long Chain) : Message;

/// <summary>Tells those who wait for a job that the chain has been read again, so it is worth asking.</summary>
[Named("chain.moved")]
public sealed record ChainMoved : Message;

[Named("chain.get")]
public sealed record GetChain : Request<ChainStatus>;

[Named("chain.status")]
public sealed record ChainStatus(
    long Id,
    long Block,
    UnixTime Time,
    string GasAddress,
    Amount Gas,
    bool GasIsLow,
    IReadOnlyList<SentTransaction> Sent,
    string? Trouble
) : Message
{
    public IReadOnlyList<BlockedJob> Blocked { get; init; } = [];

    /// <summary>What the gas account should have, in wei.</summary>
    public Amount GasNeeded { get; init; }

    /// <summary>The host of the node in use.</summary>
    public string? Node { get; init; }

    /// <summary>Null if that node traces transactions, or has yet to be asked.</summary>
    public string? WhyNoTraces { get; init; }
}

/// <summary>A job that the chain does not let be done for now. It is tried again in every block.</summary>
/// <param name="Channel">The one whose money it is to pay out.</param>
public sealed record BlockedJob(string Job, string? Channel, string Reason);

/// <param name="Holder">An address that has some of the token. Without one, recent transfers are searched.</param>
[Named("chain.check_token")]
public sealed record CheckToken(string Token, string? Holder) : Request<TokenChecked>;

[Named("chain.token_checked")]
public sealed record TokenChecked(int Decimals) : Message;

/// <summary>
/// One nonce of one sender, and every version of it that was signed. At most one of them can be mined.
/// </summary>
/// <param name="Key">Null for the hub's gas account.</param>
/// <param name="Call">Its input is sealed, since it may hold a secret that is not public yet.</param>
/// <param name="Block">The newest block when the last version was signed.</param>
public sealed record SentTransaction(
    string Job,
    string From,
    AccountKey? Key,
    long Nonce,
    Call Call,
    GasPrice Price,
    long Block,
    IReadOnlyList<string> Hashes
)
{
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool HasDeadline { get; init; }

    /// <summary>The channel of which it puts a state on the chain.</summary>
    public string? Publishes { get; init; }

    /// <summary>The operator has replaced its call by one that does nothing.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsCancelled { get; init; }
}

/// <summary>Signs a transaction that is out again, at a higher price.</summary>
/// <param name="Hash">Of any of its versions.</param>
/// <param name="Cancels">The new version does nothing but use up the nonce.</param>
[Named("chain.replace_transaction")]
public sealed record ReplaceTransaction(CommandKey Key, string Hash, bool Cancels) : Command<TransactionSigned>(Key);

/// <summary>What a node made of a transaction.</summary>
public enum Broadcast
{
    Accepted,

    /// <summary>It offers less than the market, or than another transaction with its nonce.</summary>
    TooCheap,

    LacksFunds,

    /// <summary>For a reason that we do not know.</summary>
    Refused,
}

/// <param name="Trouble">The node's refusal, if it needs the operator.</param>
public sealed record Unmined(string Job, Broadcast Broadcast, string? Trouble = null);

/// <summary>A nonce that no transaction has, below that of one which is out. Nothing above it can be mined.</summary>
public sealed record NonceGap(string From, long Nonce);

/// <summary>A block with more logs than one round could read.</summary>
/// <param name="Facts">Of the logs that have been read.</param>
public sealed record UnfinishedBlock(string Hash, int LogsRead, IReadOnlyList<Fact> Facts);

/// <summary>What one poll of the node found. The watcher sends it to itself.</summary>
[Named("chain.polled")]
public sealed record Polled(long Round, string? Trouble = null) : Message
{
    /// <summary>The node has passed whatever check was due.</summary>
    public bool HasCheckedNode { get; init; }

    /// <summary>From the node's first check. Null if it traces transactions.</summary>
    public string? WhyNoTraces { get; init; }

    /// <summary>The reading has stopped at a transaction that could not be traced.</summary>
    public bool AwaitsTrace { get; init; }

    /// <summary>The most blocks that the node has not refused in a request for logs.</summary>
    public int? LogRange { get; init; }

    /// <summary>The newest block, confirmed or not.</summary>
    public long Head { get; init; }

    /// <summary>How far the logs have now been read.</summary>
    public Block? Reached { get; init; }

    public bool IsCaughtUp { get; init; }

    public UnfinishedBlock? Unfinished { get; init; }

    /// <summary>The logs were read, but the node failed a later call or refused a transaction.</summary>
    public bool HasFailedInPart { get; init; }

    /// <summary>A block that counted as confirmed is no longer in the chain.</summary>
    public bool WasReorganised { get; init; }

    public IReadOnlyList<Fact> Facts { get; init; } = [];

    public IReadOnlyList<TransactionEnded> Ended { get; init; } = [];

    /// <summary>The transactions that are in no block yet.</summary>
    public IReadOnlyList<Unmined> Unmined { get; init; } = [];

    public IReadOnlyList<NonceGap> NonceGaps { get; init; } = [];

    public IReadOnlyList<JobPlan> Plans { get; init; } = [];

    public GasPrice? Price { get; init; }

    /// <summary>What the gas account has, in wei.</summary>
    public Amount? Gas { get; init; }
}

/// <summary>What a job needs. With no call, no refusal and not done, it waits for confirmations.</summary>
/// <param name="Nonce">The sender's next nonce, as the chain counts.</param>
/// <param name="IsShort">The channel was seen to lack the deposit. Only then may the deposit be given up.</param>
public sealed record JobPlan(
    string Job,
    bool IsDone = false,
    Call? Call = null,
    long Nonce = 0,
    string? Refusal = null,
    bool IsShort = false
)
{
    /// <summary>Why the call that it needs would fail. Unlike a refusal, that may pass.</summary>
    public string? Obstacle { get; init; }
}

[Named("chain.blocks_confirmed")]
public sealed record BlocksConfirmed(Block Reached, IReadOnlyList<Fact> Facts) : Event
{
    public override int Weigh() => 1 + Facts.Count;
}

/// <summary>A confirmed block was replaced, so all logs are read again.</summary>
[Named("chain.rewound")]
public sealed record ChainRewound(Block From) : Event;

/// <summary>Committed before it is broadcast.</summary>
[Named("chain.transaction_signed")]
public sealed record TransactionSigned(SentTransaction Transaction) : Event;

/// <summary>The transaction's nonce is used up in a confirmed block.</summary>
/// <param name="Hash">Null if another transaction of the same wallet took the nonce.</param>
[Named("chain.transaction_ended")]
public sealed record TransactionEnded(string Job, string? Hash, bool Succeeded, long GasUsed) : Event;

[Named("chain.job_refused")]
public sealed record JobRefused(string Job, string Reason) : Event;
