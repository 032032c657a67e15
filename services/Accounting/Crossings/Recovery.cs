using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Crossings;

/// <summary>
/// After a restore from a backup. A peer can prove that a state is genuine, but not that it is the newest, so the operator decides
/// whether to believe it.
/// </summary>
internal sealed class Recovery(Books books, Conversations talks)
{
    private IEnumerable<Crossing> Frozen => books.Border.Crossings.Values.Where(crossing => crossing.Frozen);

    public Decision List() => Decision.Reply(new FrozenLines([.. Frozen.Select(View)]));

    public Decision Accept(DateTimeOffset now)
    {
        var heard = Frozen.Where(crossing => View(crossing).PeerState is not null).ToList();
        heard.ForEach(crossing => talks[crossing.Id].OwesAnswer = true);
        return Decision
            .Record([.. heard.SelectMany(crossing => Thaw(crossing, now))])
            .AndReply(new FrozenLines([.. heard.Select(View)]));
    }

    private FrozenLine View(Crossing crossing)
    {
        var theirs = crossing.Recovered?.State ?? (talks[crossing.Id].Confirmed ? crossing.Agreed : null);
        return new FrozenLine(
            crossing.Account,
            crossing.Peer,
            crossing.Agreed.Number,
            crossing.Agreed.BalanceOf(crossing.Side),
            theirs?.Number,
            theirs?.BalanceOf(crossing.Side)
        );
    }

    private IEnumerable<Event> Thaw(Crossing crossing, DateTimeOffset now)
    {
        yield return new RecoveryAccepted(crossing.Account, crossing.Peer);
        if (crossing.Recovered?.State is not { } state)
            yield break;

        // Terms that the operator changed while the line was frozen stand. The others are those of the recovered state.
        var (line, side) = (books.Find(crossing.Account, crossing.Peer)!, crossing.Side);
        var mine =
            line.Me.ToTerms() == crossing.Agreed.TermsOf(side) with { Chain = 0 }
                ? line.Me.With(state.TermsOf(side))
                : line.Me;
        yield return new LineChanged(
            line with
            {
                Me = mine,
                Peer = line.Peer.With(state.TermsOf(1 - side)),
                IsNew = false,
            },
            LineEdit.Settings,
            null,
            now
        );

        var known = books
            .Holds.Legs.Values.Where(leg => leg.Transfers[0].Line == crossing.Id)
            .Select(leg => leg.In?.Id)
            .OfType<Guid>()
            .Concat(books.Holds.Legs.Keys)
            .Concat(crossing.Endings.Keys)
            .ToHashSet();
        foreach (var held in state.Locks.Where(held => !known.Contains(held.Id)))
            yield return new LegsHeld([Orphan(crossing, held, now)]);
    }

    /// <summary>A lock from the lost time. Those with one hash form a group, so a secret learnt on one line claims the other.</summary>
    private static Leg Orphan(Crossing crossing, HashLock held, DateTimeOffset now) =>
        held.From == crossing.Side
            ? new Leg(
                held.Id,
                Wire.IdOf("orphan", held.Hash),
                held.Hash,
                [new(crossing.Account, crossing.Peer, held.Amount)],
                now
            )
            {
                Out = new Offer(held.Id, held.Amount, held.Hash, held.Expiry, [], "", "", held.Signer),
            }
            : new Leg(
                Wire.IdOf("orphan", crossing.Id.ToString(), $"{held.Id}"),
                Wire.IdOf("orphan", held.Hash),
                held.Hash,
                [new(crossing.Peer, crossing.Account, held.Amount)],
                now
            )
            {
                In = new InLock(held.Id, held.Expiry),
            };
}
