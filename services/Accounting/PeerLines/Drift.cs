using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// How far a line's balance in the books is from its signed state, beyond what is on its way into one or the other.
/// It is zero unless a lock was written off or resolved on chain, or a state was recovered.
/// </summary>
internal static class Drift
{
    /// <summary>Positive if the books say that our account is owed more.</summary>
    public static Balance Of(Books books, PeerLine line)
    {
        // The books have the payout, and the signed state is only waiting for its reset.
        if (books.Backings.StandingOf(line.Id) == ChannelStanding.Closed)
            return Balance.Zero;

        var booked = books.Lines.Get(line.Account, line.Peer);
        var expected =
            line.Agreed.BalanceOf(line.OwnSide)
            + ClaimedButUnsigned(line)
            - PaidOnChainButUnsigned(line)
            + PaidButUnbooked(books, booked)
            - ReceivedButUnbooked(books, line, booked);
        return booked.Balance - expected;
    }

    /// <summary>We book the settlement of a peer's lock before it is signed.</summary>
    private static Balance ClaimedButUnsigned(PeerLine line) => line.Claims().SumOf(claim => claim.Amount);

    /// <summary>Our locks whose secret the peer registered in time. They count whatever it signs.</summary>
    private static Balance PaidOnChainButUnsigned(PeerLine line) =>
        line
            .ResolvedOnChain.Values.Where(resolved =>
                resolved.Secret is not null && resolved.Lock.Payer == line.OwnSide
            )
            .SumOf(resolved => resolved.Paid ?? resolved.Lock.Amount);

    /// <summary>A settled lock of ours is booked only once the rest of its payment has ended.</summary>
    private static Balance PaidButUnbooked(Books books, Line booked)
    {
        var total = Balance.Zero;
        if (booked.Me.Held.IsZero)
            return total;

        foreach (var leg in books.Holds.Legs)
        {
            if (leg is { Out: not null, End: { IsSettled: true } end } && leg.LastHop.Line == booked.Id)
                total += end.Paid ?? leg.OutgoingLock().Amount;
        }
        return total;
    }

    /// <summary>The same for a peer's lock that was settled in the time that a restore has lost.</summary>
    private static Balance ReceivedButUnbooked(Books books, PeerLine line, Line booked)
    {
        var total = Balance.Zero;
        if (booked.Peer.Held.IsZero)
            return total;

        foreach (var leg in books.Holds.Legs.Where(leg => leg.FirstHop.Line == booked.Id))
        {
            if (leg is { In: { } incoming, End: { IsSettled: true } end } && !line.HasAgreedLock(incoming.Id))
                total += end.Paid ?? leg.FirstHop.Amount;
        }
        return total;
    }
}
