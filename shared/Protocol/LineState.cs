using System.Collections.Immutable;
using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>What one side of a line allows and charges.</summary>
/// <param name="Granted">How much the other side may owe this one.</param>
/// <param name="Withheld">The line is left out of announcements.</param>
public sealed record Terms(Amount Granted, bool Forwards = true, bool AcceptsCredit = true, bool Withheld = false)
{
    public Fee Fee { get; init; }

    /// <summary>The chain whose secret registry this side would have decide expired locks, or 0.</summary>
    public long Chain { get; init; }

    public bool IsValid() => Fee.IsValid() && Chain >= 0;
}

/// <summary>A line as both of its accounts sign it.</summary>
/// <param name="Balance">What the second side owes the first, or negative for the other way round.</param>
public sealed record LineState(long Number, Terms First, Terms Second, Balance Balance, ImmutableList<HashLock> Locks)
{
    public const int MaxLocksPerSide = 512;

    private const long NoChain = 0;

    /// <summary>How every line begins. Nobody signs it.</summary>
    public static LineState Unopened { get; } =
        new(0, new Terms(Amount.Zero), new Terms(Amount.Zero), Balance.Zero, []);

    /// <summary>Null until a side has asked for a channel.</summary>
    public Funding? Funding { get; init; }

    /// <summary>
    /// The chain that decides the line's locks: its channel's, or else one that both sides offer, or 0.
    /// </summary>
    [JsonIgnore]
    public long Arbiter => Funding?.Channel?.Terms.Chain ?? CommonChain;

    [JsonIgnore]
    public int MaxLocks => Funding?.Channel is null ? MaxLocksPerSide : ChannelTerms.MaxLocksPerSide;

    private long CommonChain => First.Chain == Second.Chain ? First.Chain : NoChain;

    /// <summary>The most that a side may come to owe. A state can hold no larger balance than an amount.</summary>
    public static Balance LimitOf(Amount credit, Amount collateral, Amount reserve)
    {
        var covered = collateral.IsZero ? credit : Amount.Clamp((Balance)credit + collateral);
        return (Balance)covered - reserve;
    }

    public Terms TermsOf(int side) => new Side(side).Pick(First, Second);

    public Balance BalanceOf(int side) => new Side(side).Orient(Balance);

    /// <summary>How much more a side may lock.</summary>
    public Balance RoomOf(int side)
    {
        var locked = Balance.Sum(AmountsLockedBy(side).Select(amount => (Balance)amount));
        if (Funding is { IsPaused: true })
            return -locked;

        var channel = Funding?.Channel;
        var limit = LimitOf(
            credit: TermsOf(new Side(side).Other).Granted,
            collateral: channel?.Of(side) ?? Amount.Zero,
            reserve: channel?.Terms.Reserve ?? Amount.Zero
        );
        return limit + BalanceOf(side) - locked;
    }

    /// <summary>How much more it may lock in amounts that get no escrow.</summary>
    public Balance DustRoomOf(int side)
    {
        if (Funding?.Channel is not { } channel)
            return Balance.Zero;
        var dust = Balance.Sum(AmountsLockedBy(side).Where(IsDust).Select(amount => (Balance)amount));
        return channel.Terms.MaxDust() - dust;
    }

    public bool IsDust(Amount amount) => Funding?.Channel is { } channel && amount < channel.Terms.Dust;

    /// <summary>
    /// The state after one side's changes. Call <see cref="Changes.Check"/> first on those of a peer.
    /// </summary>
    public LineState After(int side, long number, Changes changes)
    {
        var proposer = new Side(side);
        var (own, other) = TermsAfter(proposer, changes);
        var state = this with
        {
            Number = number,
            First = proposer.Pick(own, other),
            Second = proposer.Pick(other, own),
            Balance = Balance + proposer.Orient(SettledBy(changes)),
            Locks = LocksAfter(proposer, changes),
        };
        if (changes.Move is not { } move)
            return state;

        // A move that does not fit changes nothing, which is how a check finds it.
        var moved = (Funding ?? Funding.None).After(proposer, move, state.Balance, isDrained: Locks.IsEmpty);
        return moved is { } fitted ? state with { Funding = fitted.Funding, Balance = fitted.Balance } : state;
    }

    /// <summary>What both sides sign.</summary>
    public byte[] HashIn(LineHeader line) => SignedIn(line).Hash();

    /// <summary>The app data commits to the whole state, and the outcome holds what collateral covers of it.</summary>
    public NitroState SignedIn(LineHeader line) => StateEncoding.ToNitro(this, line);

    internal bool IsWellFormed() =>
        Number > 0
        && Bounds.IsTurn(Number)
        && Balance.Abs() <= Amount.Max
        && First.IsValid()
        && Second.IsValid()
        && Locks.TrueForAll(held => held is not null && held.IsWellFormed())
        && (Funding is null || Funding.IsWellFormed(Balance));

    private IEnumerable<Amount> AmountsLockedBy(int side) =>
        Locks.Where(held => held.From == side).Select(held => held.Amount);

    /// <summary>A side sets its own terms. Of the other's, it can only drop the credit that it receives.</summary>
    private (Terms Own, Terms Other) TermsAfter(Side proposer, Changes changes)
    {
        var own = changes.Terms ?? TermsOf(proposer);
        var other = TermsOf(proposer.Other);
        if (!other.AcceptsCredit)
            own = own with { Granted = Amount.Zero };
        if (changes.DropsCredit || !own.AcceptsCredit)
            other = other with { Granted = Amount.Zero };
        return (own, other);
    }

    /// <summary>
    /// What the proposer gains from the locks that it settles. No lock pays twice, or more than it holds.
    /// </summary>
    private Balance SettledBy(Changes changes)
    {
        var settlements = changes
            .Settle.DistinctBy(settlement => settlement.Lock)
            .ToDictionary(settlement => settlement.Lock);
        var gained = Balance.Zero;
        foreach (var held in Locks)
        {
            if (settlements.TryGetValue(held.Id, out var settlement))
                gained += Amount.Min(held.Amount, settlement.Paid ?? held.Amount);
        }
        return gained;
    }

    private ImmutableList<HashLock> LocksAfter(Side proposer, Changes changes)
    {
        var ended = changes.EndedLocks().ToHashSet();
        var kept = changes.Move?.Kind == MoveKind.Reset ? [] : Locks.RemoveAll(held => ended.Contains(held.Id));
        return kept.AddRange(changes.Offer.Select(offer => offer.ToLock(proposer)));
    }
}
