using System.Numerics;
using CsCheck;
using Tallyway.Accounting.Audits;
using Tallyway.Accounting.Ledgers;
using Tallyway.Messages;
using Tallyway.Tests.Paths;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Clearing;

[Trait("Area", "geo")]
public class OptimumTests
{
    [Fact]
    public void Clearing_equals_the_independent_solvers_at_any_size_of_amount_and_changes_no_total() =>
        Gen.Int.Check(300, seed =>
        {
            var random = new Random(seed);
            var lines = RandomLines.Generate(random, random.Next(3, 200));
            var scale = seed % 2 == 0 ? BigInteger.One : Amount.Max.BaseUnits / 20;
            var scaled = lines.ConvertAll(line => line with { Balance = new Balance(line.Balance.BaseUnits * scale) });

            Assert.Equal(new Balance(Oracle.MostCleared(lines) * scale), Commit(scaled, Plan(scaled)));
        });

    [Fact]
    public void A_stale_or_senseless_plan_is_cut_to_what_fits_and_changes_no_total() => Gen.Int.Check(300, seed =>
        {
            var random = new Random(seed);
            var before = RandomLines.Generate(random, random.Next(3, 60));
            var after = before
                .Where(_ => random.Next(30) > 0)
                .Select(line =>
                    random.Next(8) switch
                    {
                        0 => line with { Balance = random.Next(-20, 21) },
                        1 when seed % 3 == 0 => line with { Me = line.Me with { Forwards = false } },
                        _ => line,
                    }
                )
                .ToList();
            var senseless = before.SelectMany(line =>
                new Transfer[]
                {
                    new(line.Me.Account, line.Peer.Account, random.Next(30)),
                    new(line.Peer.Account, line.Me.Account, 9),
                }
            );

            Assert.InRange(Commit(after, Plan(before)).BaseUnits, 0, Oracle.MostCleared(after));
            Assert.InRange(Commit(after, new ClearingPlan([.. senseless], [])).BaseUnits, 0, Oracle.MostCleared(after));
        });

    [Fact]
    public void A_shrunken_debt_costs_only_its_own_circle()
    {
        List<Line> lines = [.. Ring("a", 3, _ => 10), .. Ring("b", 3, _ => 7)];
        var plan = Plan(lines);
        lines[0] = lines[0] with { Balance = 4 };

        Assert.Equal((3 * 4) + (3 * 7), Commit(lines, plan));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    [InlineData(7_919)]
    public void A_circle_of_any_length_clears(int slope)
    {
        var ring = Ring("a", 20_000, place => 30_000 + (place * slope % 20_011));

        Assert.Equal(new Balance(ring.Min(line => line.Balance).BaseUnits * ring.Count), Plan(ring).Total);
    }

    private static List<Line> Ring(string name, int size, Func<int, long> debt) =>
        [
            .. Enumerable
                .Range(0, size)
                .Select(place => new Line(
                    new LineSide($"{name}{place}", 0),
                    new LineSide($"{name}{(place + 1) % size}", 0),
                    debt(place)
                )),
        ];

    private static ClearingPlan Plan(List<Line> lines)
    {
        var network = new Routing.Graphs.Network();
        lines.ForEach(line => network.Put(line));
        return Assert.IsType<ClearingPlan>(network.CopyDebts()().PlanOptimum(default));
    }

    /// <summary>Has a ledger clear a plan, checks the outcome, and returns the fall in the sum of all debts.</summary>
    private static Balance Commit(List<Line> lines, ClearingPlan plan)
    {
        var ledger = new Ledger(World.Ledger, World.Alone);
        var recount = new Recount();
        var imported = new LinesImported(lines, default);
        ledger.Apply(imported);
        var decision = ledger.Decide(new ClearDebts(default, plan), default);
        decision.Events.ToList().ForEach(ledger.Apply);
        decision.Events.Prepend(imported).ToList().ForEach(happened => recount.Take(new Recorded(0, happened)));
        var after = ((LedgerState)ledger.Snapshot()).Lines;

        Assert.Empty(recount.Faults);
        Assert.Equal(Totals(lines), Totals(after));
        Assert.All(lines.Zip(after), line =>
            Assert.True(line.First == line.Second || (line.First.Me.Forwards && line.First.Peer.Forwards))
        );
        var fall =
            Balance.Sum(lines.Select(line => line.Balance.Abs()))
            - Balance.Sum(after.Select(line => line.Balance.Abs()));
        Assert.Equal(fall, Assert.IsType<Cleared>(decision.Answer).Total);
        return fall;
    }

    private static Dictionary<string, Balance> Totals(IEnumerable<Line> lines) =>
        lines
            .SelectMany(line => new[] { line, line.SeenBy(line.Peer.Account) })
            .GroupBy(line => line.Me.Account)
            .ToDictionary(own => own.Key, own => Balance.Sum(own.Select(line => line.Balance)));
}
