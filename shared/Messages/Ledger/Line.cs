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

    /// <summary>
    /// It forwards out over this line even if no chain decides the line's locks and one decides the incoming lock.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool ForwardsUnenforced { get; init; }

    /// <summary>The most that another hub's locks on this line may add up to. Zero for no limit.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Amount MaxInFlight { get; init; }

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
    public bool IsSpent => !IsNew && !HasCredit && !HasCollateral && IsSettled;

    public bool HasCredit => !Me.Granted.IsZero || !Peer.Granted.IsZero;

    public bool HasCollateral => !Me.Collateral.IsZero || !Peer.Collateral.IsZero;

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

    /// <summary>The transfer that raises the balance by so much, or lowers it for a negative gain.</summary>
    public Transfer TransferFor(Balance gain)
    {
        var amount = Amount.Clamp(gain.Abs());
        return gain.Sign > 0 ? new(Peer.Account, Me.Account, amount) : new(Me.Account, Peer.Account, amount);
    }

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
