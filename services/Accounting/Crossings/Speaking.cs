using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Crossings;

/// <summary>
/// Works out the next step on a line from the books alone, at the end of a batch. So one state carries all that the batch changed,
/// and running it twice does no harm.
/// </summary>
internal sealed class Speaking(Books books, HubProfile hub, Conversations talks)
{
    /// <summary>A lock that could not be signed by then is better sent another way.</summary>
    private static readonly TimeSpan MaxUnsigned = TimeSpan.FromSeconds(10);

    public Signing SigningOf(Crossing crossing) =>
        new(
            crossing.Agreed.Number,
            crossing.Frozen ? SigningStatus.Frozen
                : crossing.Proposed.IsEmpty && !HasNews(crossing, Draft(crossing)) ? SigningStatus.Agreed
                : SigningStatus.Pending
        );

    public Decision Next(Crossing crossing, DateTimeOffset now)
    {
        if (crossing.Mended && books.DriftOf(crossing) is { Sign: not 0 } drift)
        {
            var amount = Amount.Clamp(drift.Abs());
            books.Border.Touched.Add(crossing.Id);
            return Decision.Record(
                new BalanceCorrected(
                    drift.Sign > 0
                        ? new(crossing.Account, crossing.Peer, amount)
                        : new(crossing.Peer, crossing.Account, amount),
                    now
                )
            );
        }

        var (talk, exposed, changes) = (talks[crossing.Id], crossing.Exposed(), Draft(crossing));
        var unsigned = crossing.Outgoing.Where(id => !exposed.Contains(id)).Select(id => books.Holds.Legs[id]).ToList();
        var standing = books.Backings.StandingOf(crossing.Id);
        if (
            unsigned.FindAll(leg =>
                crossing.Frozen
                || standing != ChannelStanding.Live
                || talks.IsDown(crossing.Hub)
                || now - leg.Since > MaxUnsigned
            ) is
            { Count: > 0 } stranded
        )
        {
            return Withdraw(stranded, ProblemCode.PeerUnreachable);
        }
        if (
            !talk.Confirmed
            || crossing.Frozen
            || (standing == ChannelStanding.Live && books.Backings.IsBlind(crossing.Id, now))
        )
        {
            return Speak(
                crossing,
                talk,
                wantsTo: !talk.Confirmed
                    && !talk.JustSpoke
                    && !talks.IsDown(crossing.Hub)
                    && (unsigned.Count > 0 || HasNews(crossing, changes))
            );
        }

        if (crossing.Proposed is [.., var last])
        {
            // The peer refuses a claim that it has written off, and all but a reset once the channel is closed. Such a proposal is replaced.
            var abandoned =
                standing == ChannelStanding.Live
                    ? last.Changes.Settle.Any(claim =>
                        crossing.Endings[claim.Lock] is var end && (end.Secret is null || end.Paid != claim.Paid)
                    )
                    : standing == ChannelStanding.Closed && last.Changes.Move != changes.Move;
            return abandoned ? Propose(crossing, talk, changes) : Speak(crossing, talk, wantsTo: false);
        }

        // A higher number of ours may still be out there. Until one above it is agreed, we take on nothing new.
        var (offers, unfit) = Fit(crossing, changes, crossing.Highest > crossing.Agreed.Number ? [] : unsigned);
        return unfit.Count > 0 ? Withdraw(unfit, ProblemCode.InsufficientCapacity)
            : offers.Count > 0 || HasNews(crossing, changes) ? Propose(crossing, talk, changes with { Offer = offers })
            : Speak(crossing, talk, wantsTo: false);
    }

    /// <summary>The peer may have cut our credit since a leg was held. Those beyond the limits on locks wait for a later state.</summary>
    private static (List<Offer> Offers, List<Leg> Unfit) Fit(Crossing crossing, Changes changes, List<Leg> unsigned)
    {
        var (offers, unfit) = (new List<Offer>(), new List<Leg>());
        if (unsigned.Count == 0)
            return (offers, unfit);
        var state = crossing.Agreed.After(crossing.Side, 0, changes);
        var (room, dustRoom) = (state.RoomOf(crossing.Side), state.DustRoomOf(crossing.Side));
        foreach (
            var leg in unsigned.Take(
                state.Arbiter != crossing.Agreed.Arbiter
                    ? 0
                    : state.MaxLocks - state.Locks.Count(held => held.From == crossing.Side)
            )
        )
        {
            if (leg.Out!.Amount > room)
            {
                unfit.Add(leg);
                continue;
            }
            if (state.IsDust(leg.Out.Amount) && (dustRoom -= leg.Out.Amount).Sign < 0)
                continue;
            offers.Add(leg.Out);
            room -= leg.Out.Amount;
        }
        return (offers, unfit);
    }

    private static Decision Speak(Crossing crossing, Conversation talk, bool wantsTo)
    {
        if (!wantsTo && !talk.OwesAnswer)
            return Decision.None;
        var sync = new LineSync(
            crossing.Header,
            crossing.Agreed.Number,
            crossing.MySignature,
            crossing.Frozen ? null : crossing.Proposed.LastOrDefault(),
            talk.OwesNewest ? crossing.ToStatement() : null,
            Asks: !talk.Confirmed && !talk.JustSpoke
        );
        (talk.OwesAnswer, talk.OwesNewest, talk.JustSpoke) = (false, false, true);
        return Decision.None.AndSend(Address.Transport, new ToPeer(crossing.Hub, sync));
    }

    private bool HasNews(Crossing crossing, Changes changes) =>
        changes.Move is not null
        || (
            !MakesOnlyMoves(crossing)
            && (crossing.Agreed.Number == 0 || crossing.Highest > crossing.Agreed.Number || !changes.IsAtMostAMove)
        );

    private bool MakesOnlyMoves(Crossing crossing) =>
        books.Backings.StandingOf(crossing.Id) != ChannelStanding.Live || crossing.Agreed.Funding is { IsFinal: true };

    private Decision Withdraw(List<Leg> legs, string code) =>
        Decision.Record([.. legs.Select(leg => new LockWithdrawn(leg.Id, hub.ObstacleOn(leg.Transfers[^1], code)))]);

    /// <summary>The signature is in the same commit as the message that carries it, so it is stored before it leaves.</summary>
    private Decision Propose(Crossing crossing, Conversation talk, Changes changes)
    {
        var state = crossing.Agreed.After(crossing.Side, crossing.NextNumber(), changes);
        var signature = Signatures.Sign(state.HashIn(crossing.Header), hub.Keys.SecretOf(crossing.Opening.Key));
        var proposed = new StateProposed(
            crossing.Account,
            crossing.Peer,
            new StateProposal(state.Number, changes, signature)
        );
        return Decision.Record(proposed).And(Speak(crossing.After(proposed), talk, wantsTo: true));
    }

    /// <summary>All that the books have and the agreed state lacks, but for new locks.</summary>
    private Changes Draft(Crossing crossing)
    {
        var line = books.Find(crossing.Account, crossing.Peer)!;
        var (agreed, standing, move) = (
            crossing.Agreed,
            books.Backings.StandingOf(crossing.Id),
            talks[crossing.Id].Move
        );
        if (standing == ChannelStanding.Closed)
        {
            return Changes.None with
            {
                Move = new Move(
                    MoveKind.Reset,
                    agreed.Funding!.Moves,
                    Balance: crossing.Side == 0 ? line.Balance : -line.Balance
                ),
            };
        }

        var changes = MakesOnlyMoves(crossing) ? Changes.None : Difference(crossing, line);
        var mayMove =
            move is not null
            && move.After == (agreed.Funding?.Moves ?? 0)
            && (
                standing == ChannelStanding.Live
                || (agreed.Locks.IsEmpty && ChannelBookings.FitsHalted(move, agreed.Funding!))
            );
        return mayMove && (changes with { Move = move }).Check(agreed, crossing.Side) is null
            ? changes with
            {
                Move = move,
            }
            : changes;
    }

    private Changes Difference(Crossing crossing, Line line)
    {
        var (endings, signed) = (
            crossing.Endings.OrderBy(ending => ending.Key).ToList(),
            crossing.Agreed.TermsOf(crossing.Side)
        );
        var terms = line.Me.ToTerms() with
        {
            Chain = crossing.Agreed.Locks.IsEmpty ? hub.Chains.ElementAtOrDefault(0) : signed.Chain,
        };
        return new Changes(
            [
                .. endings
                    .Where(ending => ending.Value.Secret is not null)
                    .Select(ending => new Protocol.Settlement(ending.Key, ending.Value.Secret!, ending.Value.Paid)),
            ],
            [
                .. endings
                    .Where(ending => ending.Value.Secret is null)
                    .Select(ending => new HandBack(ending.Key, ending.Value.Reason!)),
            ],
            Offer: [],
            crossing.Unsaid,
            terms == signed ? null : terms,
            DropsCredit: line.Peer.Granted < crossing.Agreed.TermsOf(1 - crossing.Side).Granted
        );
    }
}
