using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// Holds a leg for a lock that a peer has offered, to forward it or to receive it, or else hands it back.
/// </summary>
internal sealed class IncomingLocks(Books books, HubProfile hub)
{
    private readonly HopChecks _hops = new(books, hub);
    private readonly ArrivingParts _parts = new(books, hub);
    private readonly GasBudget _gas = new(books, hub);

    public Decision TakeOrRefuse(PeerLine line, Offer offer, DateTimeOffset now)
    {
        var leg = LegFor(line, offer, now);
        if (AsRepeatFromLostTime(leg, offer, now) is { } repeated)
            return Decision.Record(new LegsHeld([repeated]));

        var payee = leg.Out is null ? leg.LastHop.To : null;
        var obstacle = CheckExpiry(leg, offer, now)
            ?? _hops.CheckLeg(leg.Transfers, payer: null, payee, now)
            ?? CheckCollateralIsFree(line, leg, offer)
            ?? CheckOwnerBearsTheRisk(leg)
            ?? CheckDustAllowance(line, leg)
            ?? CheckValueInFlight(line, leg)
            ?? CheckGasBudget(line, leg);
        if (obstacle is not null)
            return Refuse(line, offer, obstacle);

        return leg.Out is null ? Receive(line, offer, leg, now) : Decision.Record(new LegsHeld([leg]));
    }

    private static Decision Refuse(PeerLine line, Offer offer, Obstacle obstacle) =>
        Decision.Record(new LockRefused(line.Account, line.Peer, offer.Lock, obstacle));

    /// <summary>
    /// Null unless we took the lock in the time that a restore has lost, and our signature never reached the peer. It
    /// then goes no further, and ends as its payment has.
    /// </summary>
    private Leg? AsRepeatFromLostTime(Leg leg, Offer offer, DateTimeOffset now)
    {
        var isRepeat = leg.Out is { } onward
            ? books.LostLocks.WasPassedOn(leg.LastHop.Line, onward)
            : books.LostLocks.WasSettledInPart(offer);
        if (!isRepeat)
            return null;

        List<Transfer> hops = [.. leg.Transfers.Where(hop => !Names.IsRemote(hop.To))];
        if (_hops.CheckLeg(hops, payer: null, payee: hops[^1].To, now) is not null)
            return null;
        return new Leg(leg.Id, leg.Group, leg.Hash, hops, now) { In = leg.In, IsRecovered = true };
    }

    private Decision Receive(PeerLine line, Offer offer, Leg leg, DateTimeOffset now)
    {
        if (_parts.Open(offer, payee: leg.LastHop.To) is not { } arrival)
            return Refuse(line, offer, new Obstacle(ProblemCode.PaymentRefused));

        var part = leg with
        {
            Group = ArrivingParts.GroupOf(arrival.Sender, arrival.Part.Payment, offer.Hash),
            Arrival = arrival,
        };
        if (_parts.Check(part, arrival.Part, now) is { } code)
            return Refuse(line, offer, new Obstacle(code));
        return Decision.Record(new LegsHeld([part]));
    }

    /// <summary>Follows the offer's path until it ends or leaves the hub again.</summary>
    private Leg LegFor(PeerLine line, Offer offer, DateTimeOffset now)
    {
        // The peer chooses the id of its lock. Ours must be one that it cannot make collide with another.
        var id = Wire.IdOf(hub.Name, line.Id.ToString(), $"{line.Agreed.Number}", $"{offer.Lock}");

        List<Transfer> hops = [new(line.Peer, line.Account, offer.Amount)];
        Offer? outgoing = null;
        foreach (var (index, hop) in offer.Onward.Index())
        {
            var next = books.Lines.NameOf(hop.To, hub.Name);
            hops.Add(new Transfer(hops[^1].To, next, hop.Amount));
            if (Names.IsRemote(next))
            {
                outgoing = offer with
                {
                    Lock = id,
                    Amount = hop.Amount,
                    Expiry = hop.Expiry,
                    Onward = [.. offer.Onward.Skip(index + 1)],
                };
                break;
            }
        }

        return new Leg(id, Group: id, offer.Hash, hops, now)
        {
            In = new InLock(offer.Lock, offer.ExpiresAt),
            Out = outgoing,
            Signer = offer.Signer,
            IsAtOwnRisk =
                outgoing is not null
                && line.Agreed.DecidingChain is not null
                && books.PeerLines.DecidingChainOf(hops[^1].Line) is null,
        };
    }

    /// <summary>
    /// A peer that does not sign a cut of its credit can lock more than the books allow. Collateral covers its locks in
    /// their order, so those that we refuse would leave this one to rest on credit that is no longer granted.
    /// </summary>
    private Obstacle? CheckCollateralIsFree(PeerLine line, Leg leg, Offer offer)
    {
        var state = line.Agreed;
        var cut = (Balance)state.TermsOf(line.OwnSide).Granted - books.Lines.Get(line.Account, line.Peer).Me.Granted;
        if (state.Funding?.Channel is null || cut.Sign <= 0)
            return null;

        var upToThisOne = state.Locks.GetRange(0, state.Locks.FindIndex(held => held.Id == offer.Lock) + 1);
        var room = (state with { Locks = upToThisOne }).RoomOf(line.PeerSide) - cut;
        return room.Sign >= 0 ? null : hub.ObstacleOn(leg.FirstHop, ProblemCode.InsufficientCapacity);
    }

    /// <summary>
    /// Where no chain decides, the next hub may settle however late. By then the chain can have given the incoming lock
    /// back, and the account that forwards would pay and not be paid.
    /// </summary>
    private Obstacle? CheckOwnerBearsTheRisk(Leg leg)
    {
        var onward = leg.LastHop;
        var isAllowed = !leg.IsAtOwnRisk || books.Lines.Get(onward.From, onward.To).Me.ForwardsUnenforced;
        return isAllowed ? null : hub.ObstacleOn(onward, ProblemCode.NoRoute);
    }

    /// <summary>
    /// Dust rests on trust. What the peer has kept of it counts for good, or it could keep the allowance again and
    /// again.
    /// </summary>
    private Obstacle? CheckDustAllowance(PeerLine line, Leg leg)
    {
        var state = line.Agreed;
        if (line.ForfeitedDust.IsZero || !state.IsDust(leg.FirstHop.Amount))
            return null;

        var isWithinAllowance = line.ForfeitedDust <= state.DustRoomOf(line.PeerSide);
        return isWithinAllowance ? null : hub.ObstacleOn(leg.FirstHop, ProblemCode.InsufficientCapacity);
    }

    /// <summary>What is in flight is what an account can lose if its hub is away for too long.</summary>
    private Obstacle? CheckValueInFlight(PeerLine line, Leg leg)
    {
        var limit = books.Lines.Get(line.Account, line.Peer).Me.MaxInFlight;
        if (limit.IsZero)
            return null;

        var inFlight = line.TakenLocks().SumOf(held => held.Amount) + leg.FirstHop.Amount;
        return inFlight <= limit ? null : hub.ObstacleOn(leg.FirstHop, ProblemCode.InsufficientCapacity);
    }

    /// <summary>The code is that of a link which is down, so that the payer tries the same line again later.</summary>
    private Obstacle? CheckGasBudget(PeerLine line, Leg leg)
    {
        var cost = GasBudget.CostOf(leg.FirstHop.Amount, line.Agreed);
        var isWithinBudget = cost == 0 || cost <= _gas.LeftToTake(line.PeerHub);
        return isWithinBudget ? null : hub.ObstacleOn(leg.FirstHop, ProblemCode.PeerUnreachable);
    }

    private Obstacle? CheckExpiry(Leg leg, Offer incoming, DateTimeOffset now)
    {
        var code = leg.IsVirtual
            ? CheckVirtual(leg, incoming, UnixTime.Of(now))
            : CheckHashLock(leg, incoming, UnixTime.Of(now));
        return code is null ? null : hub.ObstacleOn(leg.FirstHop, code);
    }

    private string? CheckHashLock(Leg leg, Offer incoming, UnixTime now)
    {
        // Between learning a secret and the expiry of the lock that it opens, there must be time to use it.
        var secretKnownBy = leg.Out?.ExpiresAt ?? now;
        if (secretKnownBy < now || incoming.ExpiresAt < secretKnownBy + hub.Margin)
            return ProblemCode.ExpiryTooSoon;

        return CheckNotTooFar(incoming, now);
    }

    /// <summary>One secret registry must give both locks the same voucher, or we could pay more than we get.</summary>
    private string? CheckVirtual(Leg leg, Offer incoming, UnixTime now)
    {
        var hasOneDeadline = leg.Out is null || leg.Out.ExpiresAt == incoming.ExpiresAt;
        if (!hasOneDeadline || incoming.ExpiresAt < now + LockDeadlines.VirtualClosingTime(hub))
            return ProblemCode.ExpiryTooSoon;
        if (CheckNotTooFar(incoming, now) is { } tooFar)
            return tooFar;

        var chain = books.PeerLines.DecidingChainOf(leg.FirstHop.Line);
        var hasOneChain = leg.Out is null || books.PeerLines.DecidingChainOf(leg.LastHop.Line) == chain;
        if (chain is null || !hasOneChain)
            return ProblemCode.NoChain;

        var hasOneAmount = leg.Transfers.All(hop => hop.Amount == incoming.Amount);
        return hasOneAmount ? null : ProblemCode.NoRoute;
    }

    /// <summary>A far expiry would tie up our capacity, and keep the operator from writing the lock off.</summary>
    private static string? CheckNotTooFar(Offer incoming, UnixTime now) =>
        incoming.ExpiresAt > now + LockDeadlines.MaxLockTime ? ProblemCode.ExpiryTooFar : null;
}
