using System.Numerics;
using CsCheck;
using Tallyway.Messages;
using Xunit.Abstractions;

namespace Tallyway.Tests.Paths;

[Trait("Area", "core")]
public class FeePlannerTests(ITestOutputHelper output)
{
    private static readonly int Graphs = int.TryParse(Environment.GetEnvironmentVariable("TEST_GRAPHS"), out var count)
        ? count
        : 150;

    private static readonly Order AtAnyFee = new(Guid.Empty, "a0", "a1", Amount.Zero) { MaxFee = Amount.Max };

    [Theory]
    [InlineData("mild")]
    [InlineData("steep")]
    public void On_small_graphs_all_that_fits_is_sent_at_the_exact_solvers_fee(string fees)
    {
        var quotes = new List<(long Fee, long Least)>();
        Gen.Int.Check(Graphs, seed =>
        {
            var random = new Random(seed);
            var (market, oracle) = SmallMarket(random, fees == "mild" ? RandomLines.MildFee : RandomLines.SteepFee);
            var most = oracle.MostDelivered();

            Assert.Equal(most, market.Sendable(AtAnyFee));
            Assert.NotNull(market.Plan(AtAnyFee with { Amount = most + 1 }).Failure);
            foreach (
                var amount in most == 0 ? [] : new[] { most, 1 + random.NextInt64(most), 1 + random.NextInt64(most) }
            )
            {
                var route = market.Plan(AtAnyFee with { Amount = amount });
                Assert.Null(route.Failure);
                quotes.Add((Market.FeeOf(route), oracle.LeastFee(amount)!.Value));
            }
        });

        var (total, least) = (quotes.Sum(quote => quote.Fee), quotes.Sum(quote => quote.Least));
        var close = quotes.Count(quote => quote.Fee <= (quote.Least * 1.01) + 2);
        var exact = quotes.Count(quote => quote.Fee == quote.Least);
        output.WriteLine(
            $"{quotes.Count} quotes, {exact} exact and {close} close. Fees {total}, and the least {least}."
        );
        Assert.DoesNotContain(quotes, quote => quote.Fee < quote.Least);
        Assert.InRange(total, 1, least * 1.01);
        Assert.InRange(close, quotes.Count * 0.98, quotes.Count);
    }

    [Fact]
    public void On_small_graphs_a_fee_cap_or_a_fixed_debit_delivers_what_the_exact_solver_does() =>
        Gen.Int.Check(Graphs, seed =>
        {
            var random = new Random(seed);
            var (market, oracle) = SmallMarket(random, seed % 2 == 0 ? RandomLines.MildFee : RandomLines.SteepFee);
            var most = oracle.MostDelivered();
            var cap = random.NextInt64(2 + (oracle.LeastFee(most) ?? 0));
            var debit = 1 + random.NextInt64(most);

            var sendable = market.Sendable(AtAnyFee with { MaxFee = cap });
            var debited = market.Plan(
                AtAnyFee with
                {
                    Amount = debit,
                    Options = new() { Sizing = Sizing.Debited },
                }
            );

            Assert.Equal(oracle.MostDelivered(maxFee: cap), sendable);
            Assert.Equal(oracle.MostDelivered(maxDebit: debit), Market.DeliveredBy(debited));
        });

    [Theory]
    [InlineData(0)]
    [InlineData(18)]
    public void On_any_graph_what_is_reported_can_be_sent_with_the_same_options(int decimals) =>
        Gen.Int.Check(Graphs, seed =>
        {
            var random = new Random(seed);
            var lines = RandomLines.Generate(random, random.Next(2, 60)).WithFees(random);
            var market = new Market(lines.ConvertAll(line => Scaled(line, decimals, random)), random.Next(2, 8));
            var order = AtAnyFee with
            {
                MaxFee =
                    random.Next(2) == 0 ? (Amount?)null : new Amount(random.Next(30) * BigInteger.Pow(10, decimals)),
                Options = new PaymentOptions
                {
                    MaxFeePerMillion = random.Next(2) == 0 ? null : random.Next(200_000),
                    Via = random.Next(4) == 0 ? $"a{random.Next(2, 5)}" : null,
                },
            };

            var sendable = market.Sendable(order);
            var all = market.Plan(order with { Options = order.Options with { Sizing = Sizing.All } });

            Assert.Equal(sendable, Market.DeliveredBy(all));
            if (sendable.IsZero)
                return;
            Assert.Null(market.Plan(order with { Amount = sendable }).Failure);

            // A flat fee can be too large a share of less, but less always has the room.
            var less = new Amount(1 + (sendable.BaseUnits * random.Next(1_000) / 1_000));
            Assert.Null(
                market
                    .Plan(
                        order with
                        {
                            Amount = less,
                            MaxFee = Amount.Max,
                            Options = order.Options with { MaxFeePerMillion = null },
                        }
                    )
                    .Failure
            );
        });

    [Fact]
    public void A_rebalance_costs_what_a_payment_to_its_last_line_and_that_lines_fee_do()
    {
        var market = new Market(
            Market.LinesOf("ann>out 200; out>in 60; out>cy>in 60; out>dee>in 100 fee 90; in>ann 200 fee 3")
        );

        var route = market.Plan(new Order(Guid.Empty, "ann", "ann", 100) { Circle = new Circle("out", "in") });

        Assert.Equal((100, 3), (Market.DeliveredBy(route), Market.FeeOf(route)));
    }

    [Fact]
    public void The_ledger_takes_every_rebalance_that_is_found()
    {
        var found = 0;
        Gen.Int.Check(4 * Graphs, seed =>
        {
            var random = new Random(seed);
            var market = new Market(RandomLines.Small(random, random.Next(4, 9), RandomLines.MildFee));
            var order = new Order(Guid.Empty, "a0", "a0", random.Next(1, 100)) { Circle = new Circle("a1", "a2") };
            found += market.Plan(order).Failure is null ? 1 : 0;
        });

        Assert.True(found > 0);
    }

    [Fact]
    public void A_free_path_is_found_through_an_account_with_very_many_lines()
    {
        var others = string.Join(
            "; ",
            Enumerable.Range(0, 50_000).Select(other => $"bank>c{other}>sink{other % 100} 1000")
        );
        var market = new Market(Market.LinesOf($"ann>dee>bob 1000 fee 50; {others}; ann>cy>bank>bob 1000"));

        var route = market.Plan(new Order(Guid.Empty, "ann", "bob", 100));

        Assert.Equal(["ann", "cy", "bank", "bob"], Assert.Single(route.Paths).Accounts);
    }

    [Fact]
    public void A_cheaper_path_is_found_through_an_account_with_very_many_lines()
    {
        var others = string.Join("; ", Enumerable.Range(0, 50_000).Select(other => $"bank>c{other} 1000"));
        var market = new Market(Market.LinesOf($"ann>dee>bob 1000 fee 50; {others}; ann>cy>bank>bob 1000 fee 7"));

        Assert.Equal(7, Market.FeeOf(market.Plan(new Order(Guid.Empty, "ann", "bob", 100))));
    }

    /// <summary>The solver knows no hop limit, so no path here can pass it.</summary>
    private static (Market Market, FeeOracle Oracle) SmallMarket(Random random, Func<Random, Fee> fee)
    {
        var accounts = random.Next(6, 9);
        var lines = RandomLines.Small(random, accounts, fee);
        return (new Market(lines, maxHops: Math.Max(6, accounts - 1)), new FeeOracle(lines, "a0", "a1"));
    }

    private static Line Scaled(Line line, int decimals, Random random)
    {
        var unit = BigInteger.Pow(10, decimals);
        return new Line(ScaledSide(line.Me), ScaledSide(line.Peer), new Balance(line.Balance.BaseUnits * unit));

        LineSide ScaledSide(LineSide side) =>
            side with
            {
                Granted = new Amount((side.Granted.BaseUnits * unit) + random.NextInt64((long)unit)),
                Fee = side.Fee with { Flat = new Amount(side.Fee.Flat.BaseUnits * unit) },
            };
    }
}
