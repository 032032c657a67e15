using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>Records a change of a line's channel, together with all that it does to the line.</summary>
internal sealed class BackingChanges(Books books, HubProfile hub)
{
    private readonly LocalStates _localStates = new(books, hub);

    /// <summary>The line as the first side sees it.</summary>
    public Line LineOf(Backing backing) =>
        books.Lines.Get(backing.Seats[Side.First].Account, backing.Seats[Side.Second].Account);

    /// <summary>For a change that moves no money.</summary>
    public Decision Record(Backing backing, DateTimeOffset now) => Record(backing, LineOf(backing).Balance, now);

    /// <summary>Signs a halted line within the hub anew, under a number that the chain takes.</summary>
    public Decision RecordAbove(long number, Backing backing, DateTimeOffset now) =>
        Decision.Record(new BackingChanged(WithProof(backing, LineOf(backing), books.Version + 1, above: number), now));

    /// <param name="balance">What the second side is to owe the first.</param>
    public Decision Record(Backing backing, Balance balance, DateTimeOffset now)
    {
        var events = new List<Event>();
        var before = LineOf(backing);
        if (balance != before.Balance)
            events.Add(new ChannelTransferred(before.TransferFor(balance - before.Balance), now));

        var transferred = before with { Balance = balance };
        var after = WithCollateralOf(backing, transferred);
        if (after != transferred)
        {
            var ownAccount = backing.Seats[backing.OwnSide()].Account;
            events.Add(new LineChanged(after.SeenBy(ownAccount), LineEdit.Channel, Key: null, now));
        }

        var version = books.Version + events.Count + 1;
        events.Add(new BackingChanged(WithProof(backing, after, version), now));
        return Decision.Record(events);
    }

    private static Line WithCollateralOf(Backing backing, Line line)
    {
        var channel = backing.BookedChannel;
        return line with
        {
            Me = line.Me with { Collateral = channel?.First ?? Amount.Zero },
            Peer = line.Peer with { Collateral = channel?.Second ?? Amount.Zero },
            Reserve = channel?.Terms.Reserve ?? Amount.Zero,
            IsPaused = backing.Standing != ChannelStanding.Live || backing.Funding.IsPaused || backing.LacksFunds,
        };
    }

    /// <summary>The Channels service gets the newest signed state for as long as the chain needs it.</summary>
    private Backing WithProof(Backing backing, Line line, long version, long above = 0)
    {
        var isConcluding = backing.Standing == ChannelStanding.Live && backing.Funding.IsFinal;
        if (backing.Standing != ChannelStanding.Halted && !isConcluding)
            return backing with { Proof = null, IsProvisional = false };
        if (books.PeerLines.Find(line.Id) is { } peerLine)
            return backing with { Proof = peerLine.ToStatement(), IsProvisional = false };
        return backing with
        {
            Proof = _localStates.Sign(backing, line, version, above),
            IsProvisional = !line.HoldsNothing,
        };
    }
}
