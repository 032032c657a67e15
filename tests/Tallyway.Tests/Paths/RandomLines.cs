using Tallyway.Messages;

namespace Tallyway.Tests.Paths;

internal static class RandomLines
{
    /// <summary>
    /// Sparse or dense, even or with a few big accounts, with some debts above their credit and some forwarding off.
    /// </summary>
    public static List<Line> Generate(Random random, int accounts)
    {
        var skew = random.Next(1, 5);
        return
        [
            .. Enumerable
                .Range(0, accounts * random.Next(1, 5))
                .Select(_ => (Me: (int)(accounts * Math.Pow(random.NextDouble(), skew)), Peer: random.Next(accounts)))
                .Where(pair => pair.Me != pair.Peer)
                .Select(pair => new Line(Side(pair.Me), Side(pair.Peer), random.Next(-20, 21)))
                .DistinctBy(line => line.Id),
        ];

        LineSide Side(int account) =>
            new($"a{account}", random.Next(3) == 0 ? 0 : random.Next(100), Forwards: random.Next(15) > 0);
    }
}
