using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Recovery;

/// <summary>Ends the legs from the lost time that no other feature knows what to do with.</summary>
internal sealed class RecoveredGroups(Books books, HubProfile hub)
{
    /// <summary>Null for legs that the restore has nothing to say about.</summary>
    public Decision? Advance(List<Leg> legs, DateTimeOffset now)
    {
        if (
            books.PeerLines.HasFrozen
            && legs.SelectMany(leg => leg.Transfers).Any(hop => books.PeerLines.IsFrozen(hop.Line))
        )
        {
            return AdvanceOnFrozenLine(legs, now);
        }
        if (books.LostPayments.FindByGroup(legs[0].Group) is { } part)
            return EndLostPayment(legs, part, now);
        if (legs is [{ IsRecovered: true, In: { } incoming, Out: null, Arrival: null, End: null } leg])
        {
            return EndOfForwarded(leg, incoming, now) is { } end
                ? Decision.Record(LegEndings.End(legs, end, now))
                : Decision.None;
        }
        return null;
    }

    /// <summary>
    /// A lock that we passed on has been paid, so the one that it came in by is claimed even on a frozen line.
    /// </summary>
    private Decision AdvanceOnFrozenLine(List<Leg> legs, DateTimeOffset now)
    {
        var isPaidOnwards =
            legs is [{ In: not null, Out: not null, End.IsSettled: true } leg]
            && !books.PeerLines.IsFrozen(leg.LastHop.Line);
        return isPaidOnwards ? LockFeature.Advance(legs, now) : Decision.None;
    }

    private static Decision EndLostPayment(List<Leg> legs, LostPaymentFound part, DateTimeOffset now)
    {
        if (LegEndings.EndIfOver(legs, now) is not { } ended)
            return Decision.None;

        var accounts = part.Path.Accounts;
        var settled = ended with { Payment = part.Payment, Payer = accounts[0], Payee = accounts[^1] };
        return Decision.Record(ended.End.IsSettled ? settled : ended);
    }

    /// <summary>For an incoming lock whose outgoing one, if there was any, is a leg of its own. Null to wait.</summary>
    private LockEnd? EndOfForwarded(Leg leg, InLock incoming, DateTimeOffset now)
    {
        var line = books.PeerLines[leg.FirstHop.Line];
        if (line.ResolvedOnChain.TryGetValue(incoming.Id, out var resolved))
            return resolved.ToLockEnd();
        if (line.Agreed.Locks.Find(held => held.Id == incoming.Id) is not { } held)
            return LockEnd.HandedBack(ProblemCode.Expired);

        var passedOn = books.LostLocks.With(leg.Hash);
        var claims = passedOn.Select(lost => lost.Secret).OfType<string>().Select(secret => ClaimOn(held, secret));
        if (claims.OfType<LockEnd>().MaxBy(claim => claim.Paid) is { } best)
            return best;

        // We may have signed an outgoing lock that no peer has shown, so it is not handed back while it can be claimed.
        // One that expires no sooner is further up a path that crosses this hub twice, and itself waits for this one.
        var awaitsOnward = passedOn.Any(lost => lost.Secret is null && lost.Lock.Expiry < held.Expiry);
        var isDeadEnd = line.Agreed.DecidingChain is null && !books.PeerLines.HasFrozen && !awaitsOnward;
        return isDeadEnd && incoming.Expiry < UnixTime.Of(now) ? LockEnd.HandedBack(ProblemCode.Expired) : null;
    }

    private LockEnd? ClaimOn(HashLock held, string sealedSecret)
    {
        var secret = hub.Keys.Unseal(sealedSecret);
        Amount? paid = Voucher.Unpack(secret) is { } voucher ? Amount.Min(voucher.Total, held.Amount) : null;
        return held.IsOpenedBy(secret, paid) ? LockEnd.Settled(sealedSecret, paid) : null;
    }
}
