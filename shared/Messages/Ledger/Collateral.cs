using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>One side of a channel, as this hub knows it.</summary>
/// <param name="Key">Null for an account on another hub.</param>
public sealed record Seat(string Account, AccountKey? Key);

public enum ChannelStanding
{
    Live,

    /// <summary>The channel is being closed through the chain, which alone now decides its locks.</summary>
    Halted,

    /// <summary>It has paid out and the books say so. The signed state does not yet.</summary>
    Closed,
}

/// <summary>What backs a line with collateral: the channel that it has, has had or is asked to have.</summary>
/// <param name="Seats">Side 0 and side 1.</param>
public sealed record Backing(
    LineHeader Header,
    IReadOnlyList<Seat> Seats,
    Funding Funding,
    ChannelStanding Standing = ChannelStanding.Live
)
{
    /// <summary>The newest signed state, while the chain needs it.</summary>
    public Statement? Proof { get; init; }

    /// <summary>
    /// Payments are held on this line within the hub. Its proof is renewed until they have ended, and never final.
    /// </summary>
    public bool IsProvisional { get; init; }

    /// <summary>The hub was restored from a backup, so all of this may be out of date.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsFrozen { get; init; }

    /// <summary>A reorganisation has left the channel with less than its collateral.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool LacksFunds { get; init; }

    public LineId Id => LineId.Of(Seats[Side.First].Account, Seats[Side.Second].Account);

    /// <summary>The channel whose collateral the books count. After its payout there is none.</summary>
    public OpenChannel? BookedChannel => Standing == ChannelStanding.Closed ? null : Funding.Channel;

    public bool Hosts(int side) => Seats[side].Key is not null;

    /// <summary>The side that this hub acts for. Within the hub it hosts both, and that is side 0.</summary>
    public Side OwnSide() => Hosts(Side.First) ? Side.First : Side.Second;

    public Side SideOf(string account) => Seats[Side.First].Account == account ? Side.First : Side.Second;
}

/// <summary>Gives a line's backing, or a blank one.</summary>
/// <param name="Local">For a line within the hub.</param>
[Named("backing.get")]
public sealed record GetBacking(string Account, string Peer, Backing? Local) : Request<BackingAnswer>;

[Named("backing.answer")]
public sealed record BackingAnswer(Backing Backing, Line Line) : Message;

// From Channels to the ledger, again and again until the backing shows it.

[Named("backing.move")]
public sealed record MakeMove(LineHeader Header, IReadOnlyList<Seat> Seats, int Side, Move Move) : Message;

[Named("backing.halt")]
public sealed record HaltChannel(LineId Line, long After) : Message;

[Named("backing.close")]
public sealed record BookProceeds(LineId Line, long After, Proceeds Proceeds) : Message;

[Named("ledger.backing_changed")]
public sealed record BackingChanged(Backing Backing, DateTimeOffset At) : Event, ITimed;

/// <summary>
/// A channel moved a balance: by its first transfer, or by paying one side out of the other's collateral.
/// </summary>
[Named("ledger.channel_transferred")]
public sealed record ChannelTransferred(Transfer Transfer, DateTimeOffset At) : MoneyEvent
{
    public override IEnumerable<Transfer> Moved() => [Transfer];
}
