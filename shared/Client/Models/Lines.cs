using System.Text.Json.Serialization;

namespace Tallyway.Client;

/// <summary>A line as <paramref name="Account"/> sees it.</summary>
/// <param name="CreditGranted">How much the peer may owe the account.</param>
/// <param name="CreditReceived">How much the account may owe the peer.</param>
/// <param name="Balance">Positive when the peer owes the account.</param>
/// <param name="Forwarding">Whether other people's payments may pass through the account on this line.</param>
/// <param name="AcceptCredit">Whether the peer may grant the account credit.</param>
/// <param name="Held">What the account has set aside for payments in flight.</param>
/// <param name="Signing">For a line to another hub.</param>
/// <param name="Paused">Its channel is being withdrawn from or closed.</param>
public sealed record Line(
    string Account,
    string Peer,
    string Asset,
    Amount CreditGranted,
    Amount CreditReceived,
    Balance Balance,
    Amount CanSend,
    Amount CanReceive,
    bool Forwarding,
    bool AcceptCredit,
    Balance Held,
    Amount FlatFee,
    int FeePerMillion,
    bool Announce,
    Amount Collateral,
    Amount PeerCollateral,
    bool Paused,
    bool ApprovePayments,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] Signing? Signing = null
)
{
    public bool ForwardUnenforced { get; init; }

    /// <summary>Zero for no limit.</summary>
    public Amount MaxInFlight { get; init; }
}

public enum SigningStatus
{
    /// <summary>Both hubs have signed everything.</summary>
    Agreed,
    Pending,

    /// <summary>After a restore, until the operator accepts the peer's state.</summary>
    Frozen,
}

/// <param name="State">The number of the newest state that both sides have signed.</param>
public sealed record Signing(long State, SigningStatus Status);

public sealed record NewMessage(string Text);

public sealed record LineMessage(DateTimeOffset Time, string Asset, string From, string To, string Text);

/// <summary>The terms to change. What is left out stays as it is.</summary>
/// <param name="CreditGranted">How much the peer may owe this account. Zero withdraws the credit; a debt stays.</param>
/// <param name="Forwarding">False keeps other people's payments from passing through this account on this line.</param>
/// <param name="AcceptCredit">False sets the credit received to zero, and keeps the peer from granting more.</param>
/// <param name="FlatFee">
/// With <paramref name="FeePerMillion"/>, what the account keeps of each payment that it forwards out over this line.
/// </param>
/// <param name="Announce">
/// False keeps the line from other hubs' knowledge, so that only payers on its own hubs can use it.
/// </param>
/// <param name="ApprovePayments">
/// True makes each payment that reaches the account by this line wait for its approval, and turns forwarding off.
/// </param>
public sealed record LineChange(
    Amount? CreditGranted = null,
    bool? Forwarding = null,
    bool? AcceptCredit = null,
    Amount? FlatFee = null,
    int? FeePerMillion = null,
    bool? Announce = null,
    bool? ApprovePayments = null
)
{
    // A hub of the first release refuses fields that it does not know, so these are sent only when set.

    /// <summary>
    /// True forwards out over this line even if no chain decides its locks while one decides the incoming lock. If the
    /// other hub then settles too late, the account pays and is not paid.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public bool? ForwardUnenforced { get; init; }

    /// <summary>The most that another hub's locks on this line may add up to. Zero lifts the limit.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Amount? MaxInFlight { get; init; }
}

/// <param name="AllowOverLimit">
/// Take lines whose debt exceeds their credit, which is more often a wrong sign than a lowered limit.
/// </param>
public sealed record LineImport(IReadOnlyList<ImportedLine> Lines, bool AllowOverLimit = false)
{
    /// <summary>Answer as the import would, and change nothing.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool DryRun { get; init; }
}

public sealed record ImportedLine(
    string Account,
    string Peer,
    Amount CreditGranted,
    Amount CreditReceived,
    Balance Balance
)
{
    public bool IsOverLimit() => Balance > CreditGranted || -Balance > CreditReceived;
}

/// <param name="LinesUnchanged">Lines that already stood exactly as given.</param>
public sealed record ImportResult(int LinesOpened, int LinesUnchanged, int AccountsCreated)
{
    public int DebtsAdded { get; init; }

    /// <summary>Debts that an earlier import had added.</summary>
    public int DebtsRepeated { get; init; }

    /// <summary>The sum of the debts added.</summary>
    public Balance AmountAdded { get; init; }

    /// <summary>Nothing was changed: this is what the import would do now.</summary>
    public bool DryRun { get; init; }

    /// <summary>New names that could be taken for other accounts'. They are kept apart.</summary>
    public IReadOnlyList<LookAlike>? LookAlikes { get; init; }

    /// <summary>What the hub passed over in a file that it has read itself.</summary>
    public IReadOnlyList<string>? Notes { get; init; }
}

/// <param name="Sendable">A payment of this much settles, if nothing changes first.</param>
/// <param name="UpperBound">The maximum flow with no limit on hops. No payment of more can settle.</param>
/// <param name="Estimate">The figures rest on other hubs' announcements, which lag.</param>
public sealed record Capacity(Amount Sendable, Balance UpperBound, bool Estimate = false);
