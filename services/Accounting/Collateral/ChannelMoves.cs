using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// Makes the moves that the Channels service asks for. On a line to another hub a move counts once both have signed
/// it. Within the hub it counts at once, and states are signed only when someone needs one.
/// </summary>
internal sealed class ChannelMoves(Books books, HubProfile hub)
{
    private readonly BackingChanges _changes = new(books, hub);

    public Decision Get(GetBacking get)
    {
        if (LineRules.FindOrdinary(books.Lines, get.Account, get.Peer).IsRefused(out var line, out var problem))
            return problem;

        var backing = books.Backings.Find(line.Id) ?? get.Local ?? BlankOf(books.PeerLines[line.Id]);
        if (books.Backings.MayHaveChannel(line.Id, backing.Header))
            return Decision.Reply(new BackingAnswer(backing, line));
        return Decision.Refuse(
            ProblemCode.ChannelConflict,
            "Another line joins the same two addresses in this asset, and only that one can have a channel."
        );
    }

    /// <summary>A move that does not fit is dropped. Channels asks again for as long as it wants one.</summary>
    public Decision Make(MakeMove make, DateTimeOffset now)
    {
        if (books.Lines.Find(make.Seats[Side.First].Account, make.Seats[Side.Second].Account) is not { } line)
            return Decision.None;
        if (!books.Backings.MayHaveChannel(line.Id, make.Header))
            return Decision.None;
        if (books.Backings.WithoutFunds.Contains(line.Id))
            return Decision.None;
        if (!books.PeerLines.Contains(line.Id))
            return MakeWithinHub(make, line, now);

        // It was decided on from the backup.
        if (books.PeerLines.IsFrozen(line.Id))
            return Decision.None;

        books.Sync[line.Id].WantedMove = make.Move;
        books.PeerLines.ToSync.Add(line.Id);
        return Decision.None;
    }

    /// <summary>Runs before anything else is done with a new signed state.</summary>
    public Decision BookSigned(PeerLine line, DateTimeOffset now)
    {
        var backing = books.Backings.Find(line.Id) ?? BlankOf(line);
        if (line.Frozen)
        {
            return backing.IsFrozen
                ? Decision.None
                : Decision.Record(new BackingChanged(backing with { IsFrozen = true }, now));
        }
        if (line.Agreed.Funding is not { } signed)
            return Decision.None;
        if (!BringsNews(line, signed, backing))
            return backing.IsFrozen ? _changes.Record(backing with { IsFrozen = false }, now) : Decision.None;

        // A move can change the signed balance, which shows as drift.
        var balance = books.Lines.Get(line.Account, line.Peer).Balance - Drift.Of(books, line);
        var standing = IsSameChannel(signed, backing) ? backing.Standing : ChannelStanding.Live;
        return _changes.Record(
            backing with
            {
                Funding = signed,
                Standing = standing,
                IsFrozen = false,
            },
            line.OwnSide.Orient(balance),
            now
        );
    }

    private static bool BringsNews(PeerLine line, Funding signed, Backing backing)
    {
        // The chain must be given our newest state, even if only its number is new.
        if (signed == backing.Funding)
            return backing.Proof is { } proof && proof.State.Number != line.Agreed.Number;

        // A channel that has paid out must not get its collateral back. It only waits for the reset.
        return backing.Standing != ChannelStanding.Closed || !IsSameChannel(signed, backing);
    }

    /// <summary>A reset ends a channel, and after a restore the line may have had others since.</summary>
    private static bool IsSameChannel(Funding signed, Backing backing) =>
        signed.Channel is { } channel && channel.Generation == backing.Funding.Channel?.Generation;

    private static Backing BlankOf(PeerLine line)
    {
        var mine = new Seat(line.Account, line.Setup.Key);
        var theirs = new Seat(line.Peer, Key: null);
        Seat[] seats = line.OwnSide == Side.First ? [mine, theirs] : [theirs, mine];
        return new Backing(line.Header, seats, Funding.None);
    }

    /// <param name="line">As the first side sees it.</param>
    private Decision MakeWithinHub(MakeMove make, Line line, DateTimeOffset now)
    {
        var backing = books.Backings.Find(line.Id) ?? new Backing(make.Header, make.Seats, Funding.None);
        if (backing.Standing != ChannelStanding.Live && !BackingBook.IsAllowedWhileHalted(make.Move, backing.Funding))
            return Decision.None;

        // After a restore, the channel's money may be on the chain already.
        var isUnsearched =
            books.PeerLines.RestoredAt is not null
            && backing.Standing == ChannelStanding.Live
            && books.Backings.Searches.DueFor(backing) is not null;
        if (make.Move.Kind == MoveKind.Accept && isUnsearched)
            return Decision.None;

        if (backing.Funding.After(make.Side, make.Move, line.Balance, isDrained: line.HoldsNothing) is not { } moved)
            return Decision.None;
        return _changes.Record(backing with { Funding = moved.Funding }, moved.Balance, now);
    }
}
