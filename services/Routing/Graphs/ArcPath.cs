using System.Numerics;

namespace Tallyway.Routing.Graphs;

/// <summary>A path as arcs from payer to payee, and what it delivers.</summary>
/// <param name="Carried">What crosses each arc, if fees make that more.</param>
internal readonly record struct ArcPath(int[] Arcs, BigInteger Amount, BigInteger[]? Carried = null)
{
    public BigInteger Fee => CarriedOn(0) - Amount;

    public static ArcPath Carrying(int[] arcs, BigInteger[] carried) =>
        new(arcs, carried[^1], carried[0] == carried[^1] ? null : carried);

    public BigInteger CarriedOn(int hop) => Carried?[hop] ?? Amount;

    public BigInteger[] CopyCarried() => Carried?[..] ?? [.. Enumerable.Repeat(Amount, Arcs.Length)];
}

internal static class ArcPaths
{
    /// <summary>What reaches the payee.</summary>
    public static BigInteger Delivered(this IEnumerable<ArcPath> paths) =>
        paths.Aggregate(BigInteger.Zero, (sum, path) => sum + path.Amount);

    public static BigInteger Fees(this IEnumerable<ArcPath> paths) =>
        paths.Aggregate(BigInteger.Zero, (sum, path) => sum + path.Fee);
}
