using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>
/// What a line's signed state says about collateral. A move states only what its own side wants or has seen, and
/// whatever needs both takes two moves. So the other side can sign any move that fits, without looking at the chain.
/// </summary>
/// <param name="Moves">How many the line has seen.</param>
public sealed record Funding(
    long Moves,
    OpenChannel? Channel = null,
    Underway? Underway = null,
    EndedRequest? Last = null
)
{
    public static Funding None { get; } = new(0);

    [JsonIgnore]
    public bool IsPaused => Underway?.Stage >= RequestStage.Draining;

    [JsonIgnore]
    public bool IsFinal => Underway is { Stage: RequestStage.Final };

    /// <summary>A withdrawal has a second channel, and both must be watched.</summary>
    [JsonIgnore]
    public bool HasSuccessor => Underway is { Request.Kind: RequestKind.Withdraw, Stage: >= RequestStage.Prepared };

    /// <summary>Null if the move does not fit.</summary>
    /// <param name="balance">What the second side owes the first.</param>
    /// <param name="isDrained">The state before has no lock.</param>
    public (Funding Funding, Balance Balance)? After(int side, Move move, Balance balance, bool isDrained) =>
        new MoveRules(this, new Side(side), balance, isDrained).Apply(move);

    /// <summary>What the chain would pay a side, less the reserve that it must leave.</summary>
    public Amount Withdrawable(int side, Balance balance)
    {
        var channel = RequireChannel();
        var allocation = channel.AllocationOf(side, owed: new Side(side).Orient(balance));
        return Amount.Clamp((Balance)allocation - channel.Terms.Reserve);
    }

    /// <summary>The channel and the balance after the withdrawal that is under way.</summary>
    public (OpenChannel Channel, Balance Balance) Successor(Balance balance)
    {
        var channel = SuccessorAsIs();
        var withdrawal = RequireUnderway();
        var asker = new Side(withdrawal.By);

        // What the asker takes beyond its own collateral comes from the other's, and pays off that much debt.
        var fromOwn = Amount.Min(withdrawal.Request.Own, channel.Of(asker));
        var fromOther = withdrawal.Request.Own - fromOwn;
        var left = channel
            .With(asker, channel.Of(asker) - fromOwn)
            .With(asker.Other, channel.Of(asker.Other) - fromOther);
        return (left, balance - asker.Orient(fromOther));
    }

    /// <summary>The channel's id, and then its successor's.</summary>
    public IReadOnlyList<string> IdsIn(LineHeader line)
    {
        if (Channel is null)
            return [];
        return HasSuccessor ? [Channel.IdIn(line), SuccessorAsIs().IdIn(line)] : [Channel.IdIn(line)];
    }

    /// <summary>The generation of the channel that a state with this funding is signed under, or 0 for none.</summary>
    public long SignedUnder()
    {
        // Of the states after a withdrawal is prepared, only the old channel's final one is not the successor's.
        var isOldChannelsLast = Underway is { Stage: RequestStage.Final, SeenBy: null };
        if (HasSuccessor && !isOldChannelsLast)
            return RequireUnderway().Generation;
        return Channel?.Generation ?? 0;
    }

    /// <summary>For one that comes from a file or a peer, before anything is computed from it.</summary>
    public bool IsWellFormed(Balance balance)
    {
        if (Channel is not null && !Channel.IsWellFormed())
            return false;
        if (Underway is not { } underway)
            return true;
        if (!Bounds.IsSide(underway.By))
            return false;

        return underway.Stage switch
        {
            RequestStage.Asked => underway.Request.Fits(Channel),
            RequestStage.Depositing => IsWellFormedDeposit(underway),
            _ => IsWellFormedPayout(underway, balance),
        };
    }

    /// <summary>What a state's app data commits to.</summary>
    public byte[] Hash() => StateEncoding.HashOf(this);

    internal OpenChannel RequireChannel() => Channel ?? throw new InvalidOperationException("The line has no channel.");

    internal Underway RequireUnderway() => Underway ?? throw new InvalidOperationException("No request is under way.");

    /// <summary>The successor's id and terms, with the old channel's collateral.</summary>
    internal OpenChannel SuccessorAsIs() => RequireChannel() with { Generation = RequireUnderway().Generation };

    private bool IsWellFormedDeposit(Underway underway)
    {
        var request = underway.Request;
        if (Channel is null || !request.BringsMoneyIn())
            return false;
        var isADepositLeft = underway.Deposited >= 0 && underway.Deposited < underway.Deposits().Count;
        return isADepositLeft && Channel.Terms.CanHold((Balance)Channel.Total() + request.Own + request.Other);
    }

    private bool IsWellFormedPayout(Underway underway, Balance balance)
    {
        var request = underway.Request;
        if (request.BringsMoneyIn() || !request.Fits(Channel))
            return false;
        return !HasSuccessor || request.Own <= Withdrawable(underway.By, balance);
    }
}
