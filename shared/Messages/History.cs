namespace Tallyway.Messages;

// History's tables hold every asset, so any of its partitions can answer these. Send CatchUp to the assets concerned
// first.

/// <summary>
/// Selects from one account's history, newest first. Bounds are inclusive, and amounts are compared without their sign.
/// </summary>
/// <param name="Account">Null only for <see cref="SearchPayments"/> over the whole hub.</param>
public sealed record HistoryFilter(string? Account, int Limit)
{
    public string? Asset { get; init; }
    public DateTimeOffset? Since { get; init; }
    public DateTimeOffset? Until { get; init; }
    public Amount? MinAmount { get; init; }
    public Amount? MaxAmount { get; init; }
    public string? Counterparty { get; init; }
    public string? Key { get; init; }

    /// <summary>The id that a payment made with <see cref="Key"/> has.</summary>
    public Guid? PaymentOfKey { get; init; }

    /// <summary>For entries: only these kinds.</summary>
    public IReadOnlyList<EntryKind>? Kinds { get; init; }

    public HistoryCursor? After { get; init; }

    /// <summary>For entries.</summary>
    public bool OldestFirst { get; init; }

    /// <summary>How many rows to skip, for an interface that pages so.</summary>
    public int Offset { get; init; }
}

/// <summary>The place of a row in a list: its sequence number and, within one entry, its leg.</summary>
public readonly record struct HistoryCursor(long Sequence, int Leg);

public enum EntryKind
{
    Sent,
    Received,
    Forwarded,
    LineOpened,
    LineChanged,
    LineClosed,
    LineImported,
    Cleared,

    /// <summary>As <see cref="Cleared"/>, for an account whose new debt closed the circle.</summary>
    ClosedCircle,
    Corrected,
    MessageSent,
    MessageReceived,
    ChannelTransfer,
    FromCollateral,
    ToCollateral,
    AppDeposit,
    AppWithdrawal,
    DebtImported,
}

/// <summary>What one event of a ledger meant for one account.</summary>
/// <param name="Amount">The size of the payment, or for a line the credit that its actor now grants.</param>
/// <param name="Change">What it added to the account's balance.</param>
/// <param name="Balance">The sum over all the account's lines in the asset, afterwards.</param>
public sealed record Entry(
    DateTimeOffset At,
    string Asset,
    EntryKind Kind,
    string? Counterparty,
    Amount Amount,
    Balance Change,
    Balance Balance
)
{
    /// <summary>The event's place in the asset's ledger.</summary>
    public long Version { get; init; }

    /// <summary>Rises with each of the account's entries in one asset.</summary>
    public long Sequence { get; init; }

    public Guid? Payment { get; init; }
    public string? Memo { get; init; }
    public string? Key { get; init; }
    public LineTerms? Terms { get; init; }
    public Guid? RefundOf { get; init; }
}

/// <summary>
/// An account's side of a line after a change, and the account that made the change (none, for an import or a channel).
/// </summary>
public sealed record LineTerms(
    string? Actor,
    LineEdit Edit,
    Amount Granted,
    Amount Received,
    bool Forwards,
    bool AcceptsCredit,
    Amount? Collateral = null
)
{
    public static LineTerms Of(Line line, string? actor, LineEdit edit) =>
        new(
            actor,
            edit,
            line.Me.Granted,
            line.Peer.Granted,
            line.Me.Forwards,
            line.Me.AcceptsCredit,
            line.Me.Collateral.IsZero ? (Amount?)null : line.Me.Collateral
        );
}

/// <summary>One side of a <see cref="Transfer"/>. The peer has the same posting with the other sign.</summary>
/// <param name="Version">The place in the asset's ledger of the event that made it.</param>
public sealed record Posting(long Version, DateTimeOffset At, string Asset, string Peer, Balance Change, Guid? Payment);

[Named("history.payments")]
public sealed record ListPayments(HistoryFilter Filter, PaymentState? State) : Request<Listed<Payment>>;

/// <summary>For the operator: every payment, or every one that has the filter's account at either end.</summary>
/// <param name="Memo">Some text that the memo has in it.</param>
[Named("history.search_payments")]
public sealed record SearchPayments(HistoryFilter Filter, PaymentState? State, string? Memo) : Request<Listed<Payment>>;

/// <summary>Those of the payments that exist, in any order.</summary>
[Named("history.find_payments")]
public sealed record FindPayments(IReadOnlyList<Guid> Ids) : Request<PaymentList>
{
    public override int Weigh() => Math.Max(1, Ids.Count);
}

/// <summary>The clearings of the partition's asset that have a report, newest first.</summary>
[Named("history.clearings")]
public sealed record ListClearings(long? Before, int Limit) : Request<ClearingList>;

public sealed record PastClearing(long Id, DateTimeOffset At, int Debts, Balance SetOff);

[Named("history.clearings_listed")]
public sealed record ClearingList(IReadOnlyList<PastClearing> Items) : Message;

[Named("history.payment")]
public sealed record GetPayment(string Account, Guid Id) : Request<Payment>;

/// <summary>The refunds of a payment that the account can see, oldest first.</summary>
[Named("history.refunds")]
public sealed record ListRefunds(string Account, Guid Of) : Request<PaymentList>;

[Named("history.entries")]
public sealed record ListEntries(HistoryFilter Filter) : Request<Listed<Entry>>;

[Named("history.postings")]
public sealed record ListPostings(HistoryFilter Filter) : Request<Listed<Posting>>;

public abstract record Listed<T>(IReadOnlyList<T> Items, HistoryCursor? Next) : Message
{
    public override int Weigh() => Math.Max(1, Items.Count);
}

[Named("history.payments_listed")]
public sealed record PaymentList(IReadOnlyList<Payment> Items, HistoryCursor? Next) : Listed<Payment>(Items, Next);

[Named("history.entries_listed")]
public sealed record EntryList(IReadOnlyList<Entry> Items, HistoryCursor? Next) : Listed<Entry>(Items, Next);

[Named("history.postings_listed")]
public sealed record PostingList(IReadOnlyList<Posting> Items, HistoryCursor? Next) : Listed<Posting>(Items, Next);
