using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Audits;

/// <summary>The part of an audit that compares a ledger's books with each other.</summary>
internal static class LiveChecks
{
    public static List<string> FaultsIn(Books books) =>
        [
            .. LinesOffTheirState(books),
            .. LinesOffTheirChannel(books),
            .. UncoveredVirtualChannels(books),
            .. UncoveredSwaps(books),
            .. UncoveredInvoices(books),
        ];

    private static IEnumerable<string> LinesOffTheirState(Books books) =>
        books
            .PeerLines.All.Where(line => !line.Frozen && !Drift.Of(books, line).IsZero)
            .Select(line => $"The line between {line.Id} differs from its signed state.");

    private static IEnumerable<string> LinesOffTheirChannel(Books books) =>
        books
            .Lines.All.Where(line => !HasCollateralOf(line, books.Backings.Find(line.Id)))
            .Select(line => $"The line between {line.Id} has other collateral than its channel.");

    private static IEnumerable<string> UncoveredVirtualChannels(Books books) =>
        books
            .VirtualChannels.All.Where(channel =>
                channel.Stage != VirtualStage.Closed && !IsCovered(channel, books.Holds.LegsOf(channel.Group))
            )
            .Select(channel => $"The virtual channel {channel.Id} is not covered by what is held for it.");

    private static IEnumerable<string> UncoveredSwaps(Books books) =>
        books
            .Swaps.Begun.Where(swap => !books.Holds.HasGroup(swap.Leg.Group))
            .Select(swap => $"Nothing is held for the swap {swap.Leg.Group}.");

    private static IEnumerable<string> UncoveredInvoices(Books books) =>
        books
            .HeldInvoices.All.Where(held =>
                books.Holds.LegsOf(held.Group).SumOf(leg => leg.LastHop.Amount) != held.Invoice.Amount
            )
            .Select(held => $"What is held for the invoice {held.Invoice.Id} is not its amount.");

    private static bool HasCollateralOf(Line line, Backing? backing)
    {
        if (backing?.BookedChannel is not { } channel)
            return !line.HasCollateral;
        var seenByFirst = line.SeenBy(backing.Seats[Side.First].Account);
        return seenByFirst.Me.Collateral == channel.First && seenByFirst.Peer.Collateral == channel.Second;
    }

    private static bool IsCovered(VirtualChannel channel, List<Leg> legs) =>
        channel.Redeemed <= channel.Capacity && legs is [var leg] && leg.LastHop.Amount == channel.Capacity;
}
