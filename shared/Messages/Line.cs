using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>One account's terms on a line.</summary>
/// <param name="Granted">How much the other account may owe this one.</param>
/// <param name="Forwards">Whether other people's payments may pass through this account on this line.</param>
/// <param name="AcceptsCredit">Whether the other account may grant this one credit.</param>
public readonly record struct LineSide(string Account, Amount Granted, bool Forwards = true, bool AcceptsCredit = true)
{
    /// <summary>What it has set aside for payments in flight.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Balance Held { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Fee Fee { get; init; }

    /// <summary>It keeps the line out of announcements to other hubs.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Withheld { get; init; }

    /// <summary>What it has put into the line's channel, and not taken out.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Amount Collateral { get; init; }

    /// <summary>It wants to be asked before each payment that reaches it by this line.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Approves { get; init; }

    public Terms ToTerms() => new(Granted, Forwards, AcceptsCredit, Withheld) { Fee = Fee };

    public LineSide With(Terms terms) =>
        this with
        {
            Granted = terms.Granted,
            Forwards = terms.Forwards,
            AcceptsCredit = terms.AcceptsCredit,
            Withheld = terms.Withheld,
            Fee = terms.Fee,
        };
}

/// <summary>A line as one of its two accounts sees it. A positive balance means that the peer owes me.</summary>
public sealed record Line(LineSide Me, LineSide Peer, Balance Balance)
{
    /// <summary>Opened without credit, and given none since.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsNew { get; init; }

    /// <summary>What each side must leave in the line's channel.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Amount Reserve { get; init; }

    /// <summary>It takes no payment while its channel is withdrawn from or closed.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsPaused { get; init; }

    /// <summary>It has been used, and nothing is left of it. GEO calls such a line archived.</summary>
    public bool IsSpent =>
        !IsNew
        && Me.Granted.IsZero
        && Peer.Granted.IsZero
        && Me.Collateral.IsZero
        && Peer.Collateral.IsZero
        && IsSettled;

    public bool IsSettled => Balance.IsZero && HoldsNothing;

    public bool HoldsNothing => Me.Held.IsZero && Peer.Held.IsZero;

    public LineId Id => LineId.Of(Me.Account, Peer.Account);

    /// <summary>How much more I may send. Negative after the peer has cut my credit below my debt.</summary>
    public Balance SendRoom => LineState.LimitOf(Peer.Granted, Me.Collateral, Reserve) + Balance - Me.Held;

    public Balance ReceiveRoom => LineState.LimitOf(Me.Granted, Peer.Collateral, Reserve) - Balance - Peer.Held;

    public static Line Empty(string me, string peer) =>
        new(new LineSide(me, Amount.Zero), new LineSide(peer, Amount.Zero), Balance.Zero);

    public Line SeenBy(string account) =>
        account == Me.Account ? this : this with { Me = Peer, Peer = Me, Balance = -Balance };

    public Line Holding(string account, Balance more) =>
        account == Me.Account
            ? this with
            {
                Me = Me with { Held = Me.Held + more },
            }
            : this with
            {
                Peer = Peer with { Held = Peer.Held + more },
            };

    public Line After(Transfer transfer) =>
        this with
        {
            Balance = transfer.From == Me.Account ? Balance - transfer.Amount : Balance + transfer.Amount,
        };
}

/// <summary>Names a line within its asset, the same from both sides.</summary>
public readonly record struct LineId(string First, string Second)
{
    public static LineId Of(string one, string other) =>
        string.CompareOrdinal(one, other) < 0 ? new(one, other) : new(other, one);

    public override string ToString() => $"{First} and {Second}";
}

/// <summary>Money crossing one line: a debit for one account and an equal credit for the other.</summary>
public readonly record struct Transfer(string From, string To, Amount Amount)
{
    public LineId Line => LineId.Of(From, To);

    /// <summary>The total for each line and direction, in the order in which the paths first cross them.</summary>
    public static IEnumerable<Transfer> Along(IReadOnlyList<PaymentPath> paths) =>
        paths.Count == 1 ? paths[0].Hops() : Totals(paths.SelectMany(path => path.Hops()));

    public static IEnumerable<Transfer> Totals(IEnumerable<Transfer> transfers) =>
        transfers.GroupBy(
            hop => (hop.From, hop.To),
            (ends, hops) => hops.Aggregate((sum, hop) => sum with { Amount = sum.Amount + hop.Amount })
        );
}

/// <summary>A part of a payment, and the accounts that it passes from payer to payee.</summary>
/// <param name="Amount">What reaches the payee.</param>
/// <param name="Fees">What each account in between keeps. Null if none keeps anything.</param>
public sealed record PaymentPath(IReadOnlyList<string> Accounts, Amount Amount, IReadOnlyList<Amount>? Fees = null)
{
    public static Balance FeeOf(IEnumerable<PaymentPath> paths) =>
        Balance.Sum(paths.SelectMany(path => path.Fees ?? []).Select(fee => (Balance)fee));

    public bool LeavesHub() => Accounts.Any(Names.IsRemote);

    public IEnumerable<Transfer> Hops()
    {
        var carried = Fees?.Aggregate(Amount, (sum, fee) => sum + fee) ?? Amount;
        for (var i = 1; i < Accounts.Count; i++)
        {
            carried -= i > 1 && Fees is not null ? Fees[i - 2] : Amount.Zero;
            yield return new Transfer(Accounts[i - 1], Accounts[i], carried);
        }
    }
}

/// <summary>An event of a ledger that holds, frees or moves money. Its followers need to know no more about it to keep up.</summary>
public abstract record MoneyEvent : Event
{
    public virtual IEnumerable<Transfer> Held() => [];

    public virtual IEnumerable<Transfer> Freed() => [];

    public virtual IEnumerable<Transfer> Moved() => [];
}
