using System.Numerics;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Fees;

/// <summary>Cuts a plan down to a smaller amount. Every step only takes away, so what fitted still fits.</summary>
internal static class PathTrimming
{
    /// <summary>A lower fee lowers the fees before it, so each pass reaches one hop further back.</summary>
    private const int MaxPasses = 2 * Changes.MaxHops;

    /// <param name="paths">The last are cut first.</param>
    public static List<ArcPath> Trim(Ends ends, FeeRule rule, List<ArcPath> paths, BigInteger amount)
    {
        var carried = paths.ConvertAll(path => path.CopyCarried());
        var excess = paths.Delivered() - amount;
        foreach (var path in Enumerable.Reverse(carried))
        {
            var cut = BigInteger.Min(excess, path[^1]);
            Lower(path, hops: path.Length, by: cut);
            excess -= cut;
        }

        var crossings =
            from path in paths.Index()
            from hop in path.Item.Arcs.Index().Skip(1)
            where ends.Charges(hop.Item) || carried[path.Index][hop.Index - 1] > carried[path.Index][hop.Index]
            let part = rule == FeeRule.OncePerPart ? path.Index : 0
            group new Crossing(carried[path.Index], hop.Index) by (Arc: hop.Item, part);
        var underOneFee = crossings.ToList();
        for (var pass = 0; pass < MaxPasses; pass++)
        {
            var lowered = underOneFee.Count(group => TakeBackSurplus(ends.FeeOf(group.Key.Arc), [.. group]));
            if (lowered == 0)
                break;
        }

        var trimmed = paths.Select((path, index) => ArcPath.Carrying(path.Arcs, carried[index]));
        return [.. trimmed.Where(path => path.CarriedOn(0).Sign > 0)];
    }

    /// <summary>False if the parts pay no more than they owe.</summary>
    private static bool TakeBackSurplus(Fee fee, List<Crossing> crossings)
    {
        var sent = crossings.Aggregate(BigInteger.Zero, (sum, crossing) => sum + crossing.Sent);
        var paid = crossings.Aggregate(BigInteger.Zero, (sum, crossing) => sum + crossing.Paid);
        var surplus = paid - (sent.IsZero ? BigInteger.Zero : fee.On(sent));
        if (surplus.Sign <= 0)
            return false;

        foreach (var crossing in crossings.OrderBy(crossing => crossing.Sent).ToList())
        {
            var cut = BigInteger.Min(surplus, crossing.Paid);
            Lower(crossing.Carried, crossing.Hop, by: cut);
            surplus -= cut;
        }
        return true;
    }

    private static void Lower(BigInteger[] carried, int hops, BigInteger by)
    {
        for (var hop = 0; hop < hops; hop++)
            carried[hop] -= by;
    }

    /// <summary>One part at one account that forwards it.</summary>
    private sealed record Crossing(BigInteger[] Carried, int Hop)
    {
        public BigInteger Sent => Carried[Hop];

        public BigInteger Paid => Carried[Hop - 1] - Carried[Hop];
    }
}
