namespace Tallyway.Client;

public enum HistoryKind
{
    Sent,
    Received,
    Forwarded,
    LineOpened,
    LineChanged,
    LineClosed,

    /// <summary>An import opened the line, or added a debt to it. For a debt, <c>line</c> is null.</summary>
    LineImported,
    Cleared,

    /// <summary>
    /// A line to another hub was brought in line with its signed state, after a write-off or a restore.
    /// </summary>
    Corrected,
    MessageSent,
    MessageReceived,

    /// <summary>A channel's first transfer, or a payout of what was owed.</summary>
    ChannelTransfer,

    /// <summary>A wallet's collateral became a balance that the house owes. The counterparty is the channel.</summary>
    FromCollateral,
    ToCollateral,

    /// <summary>A wallet's money went into an app session, which is the counterparty.</summary>
    AppDeposit,
    AppWithdrawal,
}

/// <summary>One row of an account's statement.</summary>
/// <param name="Counterparty">
/// The far end of a payment, or the peer of a line. Null for a forwarded payment and for a clearing.
/// </param>
/// <param name="Amount">
/// The size of a payment; the debt that a clearing took off the account; for a line, the credit granted by whoever
/// changed it.
/// </param>
/// <param name="Change">What this added to the account's balance.</param>
/// <param name="Balance">The sum over all the account's lines in this asset, afterwards.</param>
/// <param name="Transaction">As in the double-entry rows.</param>
public sealed record HistoryItem(
    DateTimeOffset Time,
    string Asset,
    HistoryKind Kind,
    string? Counterparty,
    Amount Amount,
    Balance Change,
    Balance Balance,
    Guid? PaymentId,
    string? Memo,
    string? Key,
    LineTerms? Line,
    long Transaction
)
{
    /// <summary>The payment that this one pays back.</summary>
    public Guid? RefundOf { get; init; }
}

/// <summary>A line's terms after a change, as the account sees them.</summary>
/// <param name="ChangedBy">Null for an import, and for a change that the line's channel made.</param>
public sealed record LineTerms(
    string? ChangedBy,
    Amount CreditGranted,
    Amount CreditReceived,
    bool Forwarding,
    bool AcceptCredit,
    Amount Collateral
);

/// <summary>A double-entry row. The peer has the same row with debit and credit exchanged.</summary>
/// <param name="Transaction">Numbers the asset's events. The debits and credits of one transaction are equal.</param>
/// <param name="Debit">What left the account over this line.</param>
/// <param name="Credit">What reached the account over this line.</param>
public sealed record LedgerEntry(
    long Transaction,
    DateTimeOffset Time,
    string Asset,
    string Account,
    string Peer,
    Amount Debit,
    Amount Credit,
    Guid? PaymentId
);

/// <summary>Narrows a list of payments, history or entries. Bounds are inclusive.</summary>
public sealed record HistoryQuery
{
    public string? Asset { get; init; }
    public DateTimeOffset? Since { get; init; }
    public DateTimeOffset? Until { get; init; }
    public Amount? MinAmount { get; init; }
    public Amount? MaxAmount { get; init; }
    public string? Counterparty { get; init; }
    public string? Key { get; init; }
}

/// <summary>Narrows the operator's search over all payments. Bounds are inclusive.</summary>
public sealed record PaymentQuery
{
    public string? Asset { get; init; }

    /// <summary>The payer or the payee.</summary>
    public string? Account { get; init; }

    public DateTimeOffset? Since { get; init; }
    public DateTimeOffset? Until { get; init; }
    public Amount? MinAmount { get; init; }
    public Amount? MaxAmount { get; init; }
    public PaymentStatus? Status { get; init; }

    /// <summary>Some text that the memo has in it, in any case.</summary>
    public string? Memo { get; init; }
}
