using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Locks;

/// <summary>The times by which things must happen to a lock, so that no hub on its path pays and is not paid.</summary>
internal static class LockDeadlines
{
    /// <summary>Nobody can tie up our capacity for longer than this before a write-off is allowed.</summary>
    public static readonly TimeSpan MaxLockTime = TimeSpan.FromDays(14);

    /// <summary>
    /// A virtual channel's locks share one deadline, so the time to register a voucher is kept free before it.
    /// </summary>
    public static TimeSpan VoucherRegistrationTime(HubProfile hub) => hub.Margin + hub.SigningTime;

    /// <summary>
    /// A virtual channel closes this long before its deadline. That leaves time to settle by agreement.
    /// </summary>
    public static TimeSpan VirtualClosingTime(HubProfile hub) => VoucherRegistrationTime(hub) + hub.SigningTime;

    /// <summary>Whether we must refuse to settle a leg's outgoing lock, even with the right secret.</summary>
    public static bool IsTooLateToSettle(Books books, HubProfile hub, Leg leg, DateTimeOffset now)
    {
        // Its account has agreed to pay however late.
        if (leg.IsAtOwnRisk)
            return false;

        var outgoing = leg.OutgoingLock();
        var reserve = outgoing.IsVirtual ? VoucherRegistrationTime(hub) : TimeSpan.Zero;
        if (UnixTime.Of(now) <= outgoing.ExpiresAt - reserve)
            return false;

        // Peers take a late secret, and a chain does not. Where one decides, we would pay and not be paid.
        return ChainDecidesOutgoing(books, leg) || ChainDecidesIncoming(books, leg) || FundsStrictSwap(books, leg);
    }

    public static bool ChainDecidesIncoming(Books books, Leg leg) =>
        leg.In is not null && books.PeerLines.DecidingChainOf(leg.FirstHop.Line) is not null;

    private static bool ChainDecidesOutgoing(Books books, Leg leg) =>
        books.PeerLines.DecidingChainOf(leg.LastHop.Line) is not null;

    /// <summary>The leg buys the secret for a swap's first leg, which a chain decides.</summary>
    private static bool FundsStrictSwap(Books books, Leg leg) =>
        books.Payments.Find(leg.Group)?.Order.SecondLeg is { IsStrict: true };
}
