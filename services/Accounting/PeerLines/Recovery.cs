using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// After a restore from a backup. A peer can prove that a state is genuine, but not that it is the newest, so the
/// operator decides whether to believe it.
/// </summary>
internal sealed class Recovery(Books books)
{
    private IEnumerable<PeerLine> Frozen => books.PeerLines.All.Where(line => line.Frozen);

    public Decision List() => Decision.Reply(new FrozenLines([.. Frozen.Select(Describe)]));

    public Decision Accept(DateTimeOffset now)
    {
        var answered = Frozen.Where(line => StateAtPeer(line) is not null).ToList();
        foreach (var line in answered)
            books.Sync[line.Id].OwesSync = true;

        var events = answered.SelectMany(line => Unfreeze(line, now));
        return Decision.Record([.. events]).AndReply(new FrozenLines([.. answered.Select(Describe)]));
    }

    /// <summary>Null until the peer has answered.</summary>
    private LineState? StateAtPeer(PeerLine line)
    {
        if (line.Recovered is { } recovered)
            return recovered.State;
        return books.Sync[line.Id].IsConfirmed ? line.Agreed : null;
    }

    private FrozenLine Describe(PeerLine line)
    {
        var theirs = StateAtPeer(line);
        return new FrozenLine(
            line.Account,
            line.Peer,
            line.Agreed.Number,
            line.Agreed.BalanceOf(line.OwnSide),
            theirs?.Number,
            theirs?.BalanceOf(line.OwnSide)
        );
    }

    private IEnumerable<Event> Unfreeze(PeerLine line, DateTimeOffset now)
    {
        yield return new RecoveryAccepted(line.Account, line.Peer);
        if (line.Recovered?.State is not { } recovered)
            yield break;

        yield return new LineChanged(WithRecoveredTerms(line, recovered), LineEdit.Settings, Key: null, now);

        var known = KnownLocks(line);
        foreach (var held in recovered.Locks.Where(held => !known.Contains(held.Id)))
            yield return new LegsHeld([OrphanLeg(line, held, now)]);
    }

    /// <summary>
    /// Terms that the operator changed while the line was frozen stand. The others are the recovered ones.
    /// </summary>
    private Line WithRecoveredTerms(PeerLine line, LineState recovered)
    {
        var booked = books.Lines.Get(line.Account, line.Peer);

        // The books do not keep the chain that we offered.
        var lastSigned = line.Agreed.TermsOf(line.OwnSide) with { Chain = 0 };
        var isUnchanged = booked.Me.ToTerms() == lastSigned;
        return booked with
        {
            Me = isUnchanged ? booked.Me.With(recovered.TermsOf(line.OwnSide)) : booked.Me,
            Peer = booked.Peer.With(recovered.TermsOf(line.PeerSide)),
            IsNew = false,
        };
    }

    /// <summary>The locks that the books hold money for, or have ended.</summary>
    private HashSet<Guid> KnownLocks(PeerLine line)
    {
        var known = line.Endings.Keys.ToHashSet();
        foreach (var leg in books.Holds.Legs)
        {
            known.Add(leg.Id);
            if (leg.In is { } incoming && leg.FirstHop.Line == line.Id)
                known.Add(incoming.Id);
        }
        return known;
    }

    /// <summary>
    /// Holds money for a lock from the lost time, whose payment we no longer know. Those with one hash form a group, so
    /// a secret that is learnt on one line claims the other.
    /// </summary>
    private static Leg OrphanLeg(PeerLine line, HashLock held, DateTimeOffset now)
    {
        var group = Wire.IdOf("orphan", held.Hash);
        if (held.Payer == line.OwnSide)
        {
            var offer = new Offer(
                held.Id,
                held.Amount,
                held.Hash,
                held.Expiry,
                Onward: [],
                Sender: "",
                Box: "",
                held.Signer
            );
            var outgoing = new Transfer(line.Account, line.Peer, held.Amount);
            return new Leg(held.Id, group, held.Hash, [outgoing], now) { Out = offer };
        }

        var id = Wire.IdOf("orphan", line.Id.ToString(), $"{held.Id}");
        var incoming = new Transfer(line.Peer, line.Account, held.Amount);
        return new Leg(id, group, held.Hash, [incoming], now) { In = new InLock(held.Id, held.ExpiresAt) };
    }
}
