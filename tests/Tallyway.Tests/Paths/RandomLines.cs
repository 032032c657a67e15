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

    /// <summary>A third to two thirds of all pairs have a line, and most sides charge a fee.</summary>
    public static List<Line> Small(Random random, int accounts, Func<Random, Fee> fee)
    {
        var density = (1 + random.NextDouble()) / 3;
        var mostCredit = random.GetItems([20, 100, 1_000, 20_000], 1)[0];
        return
        [
            .. from one in Enumerable.Range(0, accounts)
            from other in Enumerable.Range(0, one)
            where random.NextDouble() < density
            select new Line(Side(one), Side(other), 0),
        ];

        LineSide Side(int account) =>
            new($"a{account}", random.Next(5) == 0 ? 0 : random.Next(mostCredit), Forwards: random.Next(30) > 0)
            {
                Fee = random.Next(4) == 0 ? default : fee(random),
            };
    }

    /// <summary>Up to 3 base units and 2%.</summary>
    public static Fee MildFee(Random random) => new(random.Next(4), random.Next(2) * random.Next(20_000));

    /// <summary>Up to 40 base units and 50%.</summary>
    public static Fee SteepFee(Random random) =>
        new(random.Next(2) * random.Next(41), random.Next(2) * random.Next(500_000));

    public static List<Line> WithFees(this List<Line> lines, Random random)
    {
        return lines.ConvertAll(line => line with { Me = Charging(line.Me), Peer = Charging(line.Peer) });

        LineSide Charging(LineSide side) =>
            random.Next(6) switch
            {
                0 => side with { Fee = SteepFee(random) },
                1 or 2 => side with { Fee = MildFee(random) },
                _ => side,
            };
    }
}
