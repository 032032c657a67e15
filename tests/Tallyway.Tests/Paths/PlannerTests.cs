using CsCheck;
using Tallyway.Messages;
using Tallyway.Routing.Routes;

namespace Tallyway.Tests.Paths;

[Trait("Area", "core")]
public class PlannerTests
{
    [Fact]
    public void Capacity_equals_the_independent_solvers_and_can_be_sent_exactly() => Gen.Int.Check(600, seed =>
        {
            var random = new Random(seed);
            var accounts = random.Next(2, 150);
            var maxHops = random.Next(1, 8);
            var lines = RandomLines.Generate(random, accounts);
            var planner = new Planners(maxHops, maxPaths: 10_000);
            for (var pair = 0; pair < 4; pair++)
            {
                var payer = random.Next(pair < 2 ? 2 : accounts);
                var from = $"a{payer}";
                var to = $"a{(payer + random.Next(1, accounts)) % accounts}";
                var search = SearchOver(lines, from, to);
                var oracle = new Oracle(lines, from, to);

                var capacity = search.Measure(planner);

                Assert.Equal(oracle.MaxFlow(), capacity.UpperBound);
                Assert.Equal(oracle.FlowWithin(maxHops), capacity.Sendable);
                Assert.NotNull(Plan(search, planner, capacity.Sendable + (Amount)1).Failure);
                if (!capacity.Sendable.IsZero)
                {
                    foreach (
                        var amount in new[]
                        {
                            capacity.Sendable,
                            random.NextInt64((long)capacity.Sendable.BaseUnits) + 1,
                        }
                    )
                    {
                        AssertCarries(Plan(search, planner, amount), lines, from, to, amount, maxHops);
                    }
                }
            }
        });

    [Fact]
    public void A_split_takes_back_the_greedy_first_choice()
    {
        // The shortest path, s-a-b-t, blocks both of the longer ones.
        var lines = Chain("s a b t", 10).Concat(Chain("a c d t", 10)).Concat(Chain("s e f b", 10)).ToList();

        var route = Plan(SearchOver(lines, "s", "t"), new Planners(6, 10), 20);

        Assert.Equal(["s a c d t", "s e f b t"], route.Paths.Select(path => string.Join(' ', path.Accounts)).Order());
    }

    [Fact]
    public void One_long_path_is_preferred_to_several_short_ones_and_large_parts_to_dust()
    {
        var dust = Enumerable.Range(0, 30).SelectMany(i => Chain($"s d{i} t", 1));
        var search = SearchOver([.. dust, .. Chain("s a b t", 20), .. Chain("s c e t", 20)], "s", "t");

        Assert.Single(Plan(search, new Planners(6, 100), 20).Paths);
        Assert.Equal(2, Plan(search, new Planners(6, 100), 40).Paths.Count);
    }

    [Theory]
    [InlineData("a b c d e f g", null)]
    [InlineData("a b c d e f x g", ProblemCode.NoRoute)]
    public void Six_lines_are_the_most(string accounts, string? code) =>
        Assert.Equal(code, Plan(SearchOver([.. Chain(accounts, 5)], "a", "g"), new Planners(6, 10), 5).Failure?.Code);

    [Fact]
    public void The_limit_on_paths_lowers_what_is_reported_and_that_can_still_be_sent()
    {
        var lines = Enumerable.Range(1, 9).SelectMany(i => Chain($"s m{i} t", i)).ToList();
        var search = SearchOver(lines, "s", "t");
        var planner = new Planners(6, maxPaths: 3);

        Assert.Equal(new CapacityAnswer(9 + 8 + 7, 45), search.Measure(planner));
        AssertCarries(Plan(search, planner, 24), lines, "s", "t", 24, 6);
        Assert.Equal(24, Plan(search, planner, 25).Failure?.Sendable);
    }

    [Fact]
    public void A_chain_of_any_length_is_measured_without_recursion() =>
        Assert.Equal(
            new CapacityAnswer(0, 3),
            SearchOver([.. Chain(string.Join(' ', Enumerable.Range(0, 100_000)), 3)], "0", "99999")
                .Measure(new Planners(6, 10))
        );

    private static IEnumerable<Line> Chain(string accounts, long room) =>
        new PaymentPath(accounts.Split(' '), room)
            .Hops()
            .Select(hop => new Line(new LineSide(hop.From, 0), new LineSide(hop.To, room), 0));

    private static Route Plan(RouteSearch search, Planners planners, Amount amount) =>
        (search with { Order = search.Order with { Amount = amount } }).Plan(planners).Route;

    private static RouteSearch SearchOver(List<Line> lines, string from, string to)
    {
        var network = new Routing.Graphs.Network();
        lines.ForEach(line => network.Put(line));
        return RouteSearch.For(new Order(Guid.Empty, from, to, Amount.Zero), network.Booked.Freeze(), network);
    }

    private static void AssertCarries(Route route, List<Line> lines, string from, string to, Amount amount, int maxHops)
    {
        Assert.Null(route.Failure);
        Assert.Equal(amount, Balance.Sum(route.Paths.Select(path => (Balance)path.Amount)));
        Assert.All(route.Paths, path =>
            Assert.True(path.Accounts[0] == from && path.Accounts[^1] == to && path.Accounts.Count <= maxHops + 1)
        );
        Assert.All(Transfer.Along(route.Paths), transfer =>
        {
            var line = lines.Single(line => line.Id == transfer.Line).SeenBy(transfer.From);
            Assert.True(
                transfer.Amount <= line.SendRoom
                    && (line.Me.Forwards || transfer.From == from)
                    && (line.Peer.Forwards || transfer.To == to)
            );
        });
    }
}
