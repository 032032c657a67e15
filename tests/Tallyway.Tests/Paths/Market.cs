using Tallyway.Accounting.Ledgers;
using Tallyway.Messages;
using Tallyway.Routing.Routes;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Paths;

/// <summary>
/// Some lines as Routing sees them, and a ledger with the same that must take every route that it finds.
/// </summary>
internal sealed class Market
{
    private readonly Routing.Graphs.Network _network = new();
    private readonly Ledger _ledger = new(World.Ledger, World.Alone);
    private readonly Planners _planners;
    private readonly int _maxHops;

    public Market(List<Line> lines, int maxHops = 6)
    {
        _maxHops = maxHops;
        _planners = new Planners(maxHops);
        lines.ForEach(line => _network.Put(line));
        _ledger.Apply(new LinesImported(lines, default));
    }

    public static List<Line> LinesOf(string arrows) =>
        [
            .. from arrow in Arrow.Parse(arrows)
            let sender = new LineSide(arrow.From, 0) { Fee = new Fee(arrow.Fee, 0) }
            select new Line(sender, new LineSide(arrow.To, arrow.Room), 0),
        ];

    public static long FeeOf(Route route) => (long)PaymentPath.FeeOf(route.Paths).BaseUnits;

    public static Amount DeliveredBy(Route route) => Amount.Clamp(route.Paths.SumOf(path => path.Amount));

    public Amount Sendable(Order order) => SearchFor(order).Measure(_planners).Sendable;

    public Route Plan(Order order)
    {
        var route = SearchFor(order).Plan(_planners).Route;
        if (route.Failure is not null)
            return route;

        // A circle's last line is not counted.
        Assert.All(route.Paths, path =>
            Assert.InRange(path.Accounts.Count - 1, 1, _maxHops + (order.Circle is null ? 0 : 1))
        );
        var decision = _ledger.Decide(new BookPayment(order, Attempt: 1, route.Paths), default);
        Assert.True(
            decision.Events is [PaymentBooked],
            $"The ledger refuses {System.Text.Json.JsonSerializer.Serialize(route, Wire.Json)}"
        );
        return route;
    }

    private RouteSearch SearchFor(Order order) => RouteSearch.For(order, _network.Booked, _network);
}
