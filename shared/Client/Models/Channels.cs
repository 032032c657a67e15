namespace Tallyway.Client;

/// <param name="Address">The ERC-20 contract. Left out for ETH.</param>
/// <param name="Chain">Can be left out if the hub has only one.</param>
/// <param name="Dust">In the asset's base units. A smaller lock gets no escrow. Peers must have the same.</param>
/// <param name="Holder">
/// An address that has some, for trying a transfer. Without one, recent transfers are searched.
/// </param>
public sealed record NewToken(string? Address = null, long? Chain = null, Amount? Dust = null, string? Holder = null);

/// <param name="Address">The zero address for ETH.</param>
public sealed record Token(long Chain, string Address, int Decimals, Amount Dust);

/// <param name="Block">The newest that counts as confirmed.</param>
/// <param name="GasAddress">The account that pays for all but deposits. Keep it in funds.</param>
/// <param name="Gas">Its balance in wei.</param>
public sealed record Chain(
    long Id,
    long Block,
    DateTimeOffset BlockTime,
    string GasAddress,
    Amount Gas,
    bool GasIsLow,
    IReadOnlyDictionary<string, string> Contracts,
    IReadOnlyList<PendingTransaction> Pending,
    string? Trouble
)
{
    /// <summary>What the gas account should have for its transactions and the open channels, in wei.</summary>
    public Amount? GasNeeded { get; init; }

    /// <summary>The host of the node in use.</summary>
    public string? Node { get; init; }

    /// <summary>Set if that node cannot trace transactions.</summary>
    public string? WhyNoTraces { get; init; }
}

/// <param name="Hashes">Of each version, the newest last.</param>
public sealed record PendingTransaction(
    string Purpose,
    string From,
    long Nonce,
    Amount MaxGasPrice,
    IReadOnlyList<string> Hashes
)
{
    /// <summary>The part of the price that is paid beyond the base fee, in wei.</summary>
    public Amount? Tip { get; init; }

    /// <summary>Its newest version does nothing.</summary>
    public bool Cancelled { get; init; }
}

/// <param name="Transfer">Paid to the peer out of the deposit, once both deposits are in.</param>
/// <param name="Reserve">What each side must leave in the channel until it closes.</param>
/// <param name="ChallengeSeconds">How long a side has to answer a close with an old state. One day by default.</param>
/// <param name="ExpiresIn">The seconds that the peer has to accept.</param>
public sealed record ChannelProposal(
    Amount? Deposit = null,
    Amount? PeerDeposit = null,
    Amount? Transfer = null,
    Amount? Reserve = null,
    int? ChallengeSeconds = null,
    long? Chain = null,
    int? ExpiresIn = null
);

/// <param name="ExpiresIn">The seconds that the peer has to accept.</param>
public sealed record ChannelAmount(Amount Amount, int? ExpiresIn = null);

/// <param name="Request">The id of the request that is meant. Without one, whichever waits.</param>
public sealed record ChannelAnswer(Guid? Request = null);

/// <param name="Alone">Go to the chain at once, and wait out the challenge period.</param>
public sealed record ChannelClosing(bool Alone = false);

public enum ChannelStage
{
    /// <summary>The line has no channel. <c>last</c> says why.</summary>
    Closed,
    Proposed,
    Funding,
    Open,

    /// <summary>It is open, and a deposit is asked for or being made. Payments go on.</summary>
    Depositing,
    Withdrawing,
    Closing,

    /// <summary>It is being closed through the chain.</summary>
    Disputed,
}

/// <summary>A line's channel as <paramref name="Account"/> sees it.</summary>
/// <param name="Id">The Nitro channel's. A withdrawal changes it.</param>
public sealed record Channel(
    string Account,
    string Peer,
    string Asset,
    ChannelStage Stage,
    string? Id,
    long? Chain,
    string? Token,
    long? ChallengeSeconds,
    Amount Reserve,
    Amount Collateral,
    Amount PeerCollateral,
    OpenRequest? Request,
    PastRequest? Last,
    string? WaitingFor,
    DateTimeOffset? WaitingUntil
);

/// <param name="By">The account that asked.</param>
/// <param name="Amount">What it deposits or withdraws.</param>
/// <param name="OtherDeposit">What it asks the other account to deposit.</param>
public sealed record OpenRequest(
    Guid Id,
    Protocol.RequestKind Kind,
    string By,
    bool Accepted,
    Amount Amount,
    Amount OtherDeposit,
    Amount Transfer,
    DateTimeOffset ExpiresAt
);

/// <param name="Reason">If it was this hub that rejected it or gave it up.</param>
public sealed record PastRequest(Guid Id, Protocol.RequestKind Kind, Protocol.RequestEnd Result, string? Reason);

/// <summary>What the hub does when the peer closes alone. An old state is answered in every mode.</summary>
public enum ClosingMode
{
    /// <summary>Pay out when the challenge period is over.</summary>
    Wait,

    /// <summary>Also offer a close by agreement, which ends it sooner.</summary>
    AtOnce,

    /// <summary>Pay out only when the account closes the channel too.</summary>
    Manual,
}

/// <summary>What is left out stays as it is.</summary>
/// <param name="Accept">Accept proposals and requests for collateral without asking.</param>
/// <param name="MaxCollateral">Up to this much of the account's own, over all its lines in the asset.</param>
public sealed record ChannelPolicy(bool? Accept = null, Amount? MaxCollateral = null, ClosingMode? Closing = null);

/// <summary>A payment that waits for its payee's word.</summary>
public sealed record Approval(Guid Id, string From, string To, string Asset, Amount Amount, DateTimeOffset ExpiresAt);

public sealed record Review(bool Approve);

public sealed record NewGuard(Protocol.Statement Statement);

/// <summary>A channel that the hub watches for someone else.</summary>
/// <param name="State">The number of the newest state that it has been given.</param>
public sealed record Guard(string Channel, long Chain, string First, string Second, long State);
