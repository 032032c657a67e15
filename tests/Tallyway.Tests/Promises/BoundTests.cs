using Tallyway.Messages;
using Tallyway.Payments.Sending;
using Tallyway.Routing.Routes;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Shell;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Promises;

[Trait("Area", "core")]
public class BoundTests
{
    private static readonly Dictionary<Guid, ServiceDefaults.Cores.Receipt> NoReceipts = [];

    [Fact]
    public void Too_many_pending_payments_are_refused_without_spending_the_key()
    {
        var self = World.Ledger.At(Service.Payments);
        var processor = new BatchProcessor(self, new PaymentSagas(self), 0, new Dictionary<string, long>(), Guid.Empty);
        var deliveries = Enumerable
            .Range(0, Limits.PendingPaymentsPerAsset + 1)
            .Select(i => new Delivery(
                new SendPayment(new CommandKey(Wire.IdOf($"{i}"), Guid.Empty), null, "ann", "bob", 1, null)
            )
            {
                ReplyTo = new("caller", i),
            });

        var result = processor.Process([.. deliveries], NoReceipts, default);

        var refused = Assert.Single(result.Sends, mail => mail.Queue == "caller");
        Assert.Equal(ProblemCode.Overloaded, Assert.IsType<Refused>(refused.Delivery.Body).Problem.Code);
        Assert.Equal(Limits.PendingPaymentsPerAsset, result.Receipts.Count);
    }

    [Fact]
    public void A_full_mailbox_refuses_instead_of_growing() =>
        Assert.Equal(
            50_000,
            new Mailbox(gathersFeeds: false).Add(Enumerable.Repeat(new Delivery(new Wake()), 150_000)).Count
        );

    [Fact]
    public async Task A_query_runs_apart_from_payments_on_the_state_that_it_was_asked_of()
    {
        var router = new Router(World.Ledger.At(Service.Routing), "hub", maxHops: 6);
        router.Observe(
            World.Ledger,
            new Recorded(1, new LinesImported([new Line(new LineSide("ann", 0), new LineSide("bob", 10), 0)], default))
        );

        // The query has not even begun, and a payment is routed and booked.
        var query = router.Decide(new GetCapacity("ann", "bob"), default).Query!;
        var book = Assert.IsType<BookPayment>(
            router.Decide(new FindRoute(new Order(Guid.Empty, "ann", "bob", 4)), default).Sends.Single().Message
        );
        router.Observe(World.Ledger, new Recorded(2, new PaymentBooked(Guid.Empty, book.Paths, default)));

        Assert.Equal(new CapacityAnswer(10, 10), await query.RunAsync(null!, default));
        Assert.Equal(
            new CapacityAnswer(6, 6),
            await router.Decide(new GetCapacity("ann", "bob"), default).Query!.RunAsync(null!, default)
        );
    }

    [Fact]
    public async Task A_busy_hub_and_a_hasty_account_get_429_and_then_recover()
    {
        await using var hub = new TestHub { Settings = { ["TALLY_RATE_LIMIT"] = "2", ["TALLY_MAX_REQUESTS"] = "4" } };
        await hub.InitializeAsync();
        var net = await hub.NetworkAsync("bob grants ann 1000");

        var hasty = new List<Answer>();

        // No pause between them: a wait's pauses grow to half a second, which is just the rate that is allowed.
        while (hasty.Count < 1_000 && hasty.TrueForAll(answer => answer.Status == 200))
            hasty.Add(await hub.SendAsync("GET", "/v1/hub", token: net.TokenOf("ann")));
        Assert.Equal((429, ProblemCode.RateLimited), (hasty[^1].Status, hasty[^1].Code));
        Assert.NotNull(hasty[^1].Response.Headers.RetryAfter);
        Assert.Equal(200, (await hub.SendAsync("GET", "/v1/hub", token: net.TokenOf("bob"))).Status);

        var crowd = await Task.WhenAll(
            Enumerable.Range(0, 100).Select(_ => net.PostPaymentAsync("ann", "bob", "\"1\""))
        );
        Assert.Contains(crowd, answer => answer is { Status: 429, Code: ProblemCode.Overloaded });
        await Wait.Until(async () => await net.BalanceAsync("bob") == crowd.Count(answer => answer.Status != 429));
        await Wait.Until(async () => (await hub.SendAsync("GET", "/v1/hub", token: net.TokenOf("ann"))).Status == 200);
    }
}
