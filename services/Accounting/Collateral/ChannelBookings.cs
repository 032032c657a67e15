using Tallyway.Accounting.Crossings;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// Keeps the books in step with each line's channel. On a line to another hub a move counts once both have signed it. Within the
/// hub it counts at once, and states are signed only when someone needs one.
/// </summary>
internal sealed class ChannelBookings(Books books, HubProfile hub, Conversations talks)
{
    /// <summary>A halted line can still be closed by agreement, which spares both sides the challenge period.</summary>
    public static bool FitsHalted(Move move, Funding funding) =>
        (move.Request ?? funding.Underway?.Request)?.Kind == RequestKind.Close && move.Kind != MoveKind.Reset;

    public Decision Get(GetBacking get)
    {
        if (LineChanges.CheckFree(get.Account, get.Peer) is { } problem)
            return problem;
        if (books.Find(get.Account, get.Peer) is not { } line)
            return LineQueries.NotFound(get.Account, get.Peer);
        var backing = books.Backings.Find(line.Id) ?? get.Local ?? BlankOf(books.Border.Crossings[line.Id]);
        return books.Backings.MayHaveChannel(line.Id, backing.Header)
            ? Decision.Reply(new BackingAnswer(backing, line))
            : Decision.Refuse(
                ProblemCode.ChannelConflict,
                "Another line joins the same two addresses in this asset, and only that one can have a channel."
            );
    }

    public Decision Make(MakeMove make, DateTimeOffset now)
    {
        var backing = new Backing(make.Header, make.Seats, Funding.None);
        backing = books.Backings.Find(backing.Id) ?? backing;
        if (
            books.Find(make.Seats[0].Account, make.Seats[1].Account) is not { } line
            || !books.Backings.MayHaveChannel(line.Id, make.Header)
        )
        {
            return Decision.None;
        }
        if (books.Border.Crossings.ContainsKey(line.Id))
        {
            talks[line.Id].Move = make.Move;
            books.Border.Touched.Add(line.Id);
            return Decision.None;
        }

        return
            (backing.Standing == ChannelStanding.Live || FitsHalted(make.Move, backing.Funding))
            && backing.Funding.After(make.Side, make.Move, line.Balance, line.HoldsNothing) is var (funding, balance)
            ? Change(backing with { Funding = funding }, balance, now)
            : Decision.None;
    }

    /// <summary>Runs before anything else is done with a new signed state.</summary>
    public Decision Follow(Crossing crossing, DateTimeOffset now)
    {
        var (backing, funding) = (books.Backings.Find(crossing.Id) ?? BlankOf(crossing), crossing.Agreed.Funding!);
        if (
            funding == backing.Funding
                ? (backing.Proof?.State.Number ?? crossing.Agreed.Number) == crossing.Agreed.Number
                : backing.Standing == ChannelStanding.Closed && funding.Channel is not null
        )
        {
            return Decision.None;
        }
        var balance = books.Find(crossing.Account, crossing.Peer)!.Balance - books.DriftOf(crossing);
        return Change(
            backing with
            {
                Funding = funding,
                Standing = funding.Channel is null ? ChannelStanding.Live : backing.Standing,
            },
            crossing.Side == 0 ? balance : -balance,
            now
        );
    }

    public Decision Halt(LineId line, long after, DateTimeOffset now) =>
        books.Backings.Find(line) is { Standing: ChannelStanding.Live, Funding.Channel: not null } backing
        && backing.Funding.Moves == after
            ? Change(backing with { Standing = ChannelStanding.Halted }, LineOf(backing).Balance, now)
            : Decision.None;

    /// <summary>Signs a halted line within the hub anew once its last hold has ended.</summary>
    public Decision Refresh(DateTimeOffset now) =>
        books.Backings.All.FirstOrDefault(backing => backing.IsProvisional && LineOf(backing).HoldsNothing)
            is { } drained
            ? Change(drained, LineOf(drained).Balance, now)
            : Decision.None;

    /// <summary>Whatever a side was due and the chain did not pay it remains as debt on the line.</summary>
    public Decision Close(BookProceeds close, DateTimeOffset now)
    {
        if (
            books.Backings.Find(close.Line)
                is not { Standing: not ChannelStanding.Closed, Funding: { Channel: { } channel } funding } backing
            || funding.Moves != close.After
        )
        {
            return Decision.None;
        }
        var (line, crossing) = (LineOf(backing), books.Border.Crossings.GetValueOrDefault(close.Line));

        // A lock that only we have signed is not in the state that the chain paid by.
        if (
            crossing?.Outgoing.Where(id => !crossing.Agreed.Locks.Exists(held => held.Id == id)).ToList() is
            { Count: > 0 } unsigned
        )
        {
            return Decision.Record([
                .. unsigned.Select(id => new LockWithdrawn(id, new Obstacle(ProblemCode.PeerUnreachable))),
            ]);
        }
        if (
            !line.HoldsNothing
            || (
                crossing is not null
                && !(
                    crossing.Agreed.Locks.TrueForAll(held => crossing.Judged.ContainsKey(held.Id))
                    && books.DriftOf(crossing).IsZero
                )
            )
        )
        {
            return Decision.None;
        }

        // If it paid out more than these books hold, they are from a backup. If less, it went by a state from before a deposit counted.
        var (side, (paid, returned)) = (backing.OwnSide(), close.Proceeds);
        var (owed, total) = (side == 0 ? line.Balance : -line.Balance, paid[0] + paid[1]);
        var got =
            total > channel.Total() ? channel.AllocationOf(side, owed)
            : total < channel.Total() ? paid[side] + returned[side]
            : paid[side];
        var left = (owed + channel.Of(side) - got) is var debt && side == 0 ? debt : -debt;
        return crossing is null
            ? Change(
                backing with
                {
                    Funding = funding
                        .After(0, new Move(MoveKind.Reset, funding.Moves, Balance: left), left, isDrained: true)!
                        .Value.Funding,
                    Standing = ChannelStanding.Live,
                },
                left,
                now
            )
            : Change(backing with { Standing = ChannelStanding.Closed }, left, now);
    }

    /// <summary>A state of a line within the hub. Its number is the ledger's version, so no two states can share one.</summary>
    /// <param name="line">As side 0 sees it.</param>
    public Statement Sign(Backing backing, Line line, long number)
    {
        var state = new LineState(number, line.Me.ToTerms(), line.Peer.ToTerms(), line.Balance, [])
        {
            Funding = backing.Funding.Moves > 0 ? backing.Funding : null,
        };
        if (backing.Funding is not { HasSuccessor: true, Underway: { } underway } funding)
            return Signed(state);
        var other = underway with
        {
            Stage =
                funding.SignedUnder() != underway.Generation ? RequestStage.Prepared
                : funding.IsFinal ? RequestStage.Final
                : RequestStage.Draining,
            SeenBy = null,
        };
        return Signed(state) with { Other = Signed(state with { Funding = funding with { Underway = other } }) };

        Statement Signed(LineState signed) =>
            new(
                backing.Header,
                signed,
                [
                    .. backing.Seats.Select(seat =>
                        Signatures.Sign(signed.HashIn(backing.Header), hub.Keys.SecretOf(seat.Key!))
                    ),
                ]
            );
    }

    private static Backing BlankOf(Crossing crossing)
    {
        var (mine, theirs) = (new Seat(crossing.Account, crossing.Opening.Key), new Seat(crossing.Peer, Key: null));
        return new Backing(crossing.Header, crossing.Side == 0 ? [mine, theirs] : [theirs, mine], Funding.None);
    }

    private Line LineOf(Backing backing) => books.Find(backing.Seats[0].Account, backing.Seats[1].Account)!;

    /// <param name="balance">What side 1 is to owe side 0.</param>
    private Decision Change(Backing backing, Balance balance, DateTimeOffset now)
    {
        var (line, channel) = (
            LineOf(backing),
            backing.Standing == ChannelStanding.Closed ? null : backing.Funding.Channel
        );
        var events = new List<Event>();
        if (balance - line.Balance is { IsZero: false } gain && Amount.Clamp(gain.Abs()) is var amount)
        {
            events.Add(
                new ChannelTransferred(
                    gain.Sign > 0
                        ? new(line.Peer.Account, line.Me.Account, amount)
                        : new(line.Me.Account, line.Peer.Account, amount),
                    now
                )
            );
        }

        var changed = line with
        {
            Me = line.Me with { Collateral = channel?.First ?? Amount.Zero },
            Peer = line.Peer with { Collateral = channel?.Second ?? Amount.Zero },
            Balance = balance,
            Reserve = channel?.Terms.Reserve ?? Amount.Zero,
            IsPaused = backing.Standing != ChannelStanding.Live || backing.Funding.IsPaused,
        };
        if (changed != line with { Balance = balance })
        {
            events.Add(
                new LineChanged(changed.SeenBy(backing.Seats[backing.OwnSide()].Account), LineEdit.Channel, null, now)
            );
        }

        var (needsProof, crossing) = (
            backing.Standing == ChannelStanding.Halted
                || (backing.Standing == ChannelStanding.Live && backing.Funding.IsFinal),
            books.Border.Crossings.GetValueOrDefault(line.Id)
        );
        var proof =
            !needsProof ? null
            : crossing is null ? Sign(backing, changed, books.Version + events.Count + 1)
            : crossing.ToStatement();
        return Decision.Record([
            .. events,
            new BackingChanged(
                backing with
                {
                    Proof = proof,
                    IsProvisional = needsProof && crossing is null && !line.HoldsNothing,
                },
                now
            ),
        ]);
    }
}
