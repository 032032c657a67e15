using Tallyway.Client;

namespace Tallyway.Tests.Promises;

/// <summary>The promises that need no crash to show, on a real hub. They run once on each bus.</summary>
public abstract class PromiseTests(TestHub hub)
{
    protected TestHub Hub => hub;

    [Fact]
    public async Task A_payment_sent_many_times_at_once_happens_once()
    {
        var net = await hub.NetworkAsync("bob grants ann 1000");

        var answers = await Task.WhenAll(
            Enumerable
                .Range(0, 20)
                .Select(i =>
                    net.PostPaymentAsync("ann", "bob", "\"10\"", i % 2 == 0 ? net.TokenOf("ann") : null, "rent")
                )
        );

        Assert.All(answers, answer => Assert.Equal((201, answers[0].Text), (answer.Status, answer.Text)));
        Assert.Single(answers, answer => !answer.Response.Headers.Contains("Idempotent-Replayed"));
        Assert.Equal(-10, await net.BalanceAsync("ann"));
    }

    [Fact]
    public async Task A_key_belongs_to_one_account_and_one_request()
    {
        var net = await hub.NetworkAsync("bob grants ann 1000");
        var other = await hub.NetworkAsync();
        await net.PayAsync("ann", "bob", 10, key: "k");

        var otherAmount = await net.PostPaymentAsync("ann", "bob", "\"11\"", key: "k");
        var otherAsset = await Assert.ThrowsAsync<TallyException>(() =>
            hub.Operator.PayAsync(net["ann"], new NewPayment(net["bob"], other.Asset, 10), "k")
        );

        Assert.Equal((409, ProblemCode.KeyReused), (otherAmount.Status, otherAmount.Code));
        Assert.Equal(ProblemCode.KeyReused, otherAsset.Problem.Code);
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("bob", "ann", 4, key: "k")).Status);
        Assert.Equal(-6, await net.BalanceAsync("ann"));
    }

    [Fact]
    public async Task Other_commands_also_happen_once_and_show_a_token_once()
    {
        var net = await hub.NetworkAsync("bob grants ann 1");
        await net.SetAsync("bob", "ann", new LineChange(50), key: "raise");
        await net.SetAsync("bob", "ann", new LineChange(5));
        var first = await hub.Operator.CreateAccountAsync(net["cy"], key: net["cy"]);

        Assert.Equal(5, (await net.SetAsync("bob", "ann", new LineChange(50), key: "raise")).CreditGranted);
        Assert.Equal(first with { Token = null }, await hub.Operator.CreateAccountAsync(net["cy"], key: net["cy"]));
        Assert.Equal(200, (await hub.SendAsync("GET", "/v1/hub", token: first.Token)).Status);
    }

    [Fact]
    public async Task A_failed_payment_stays_failed_when_room_appears()
    {
        var net = await hub.NetworkAsync("bob grants ann 5");
        var failed = await net.PayAsync("ann", "bob", 10, key: "k");
        await net.SetAsync("bob", "ann", new LineChange(100));

        var again = await net.PayAsync("ann", "bob", 10, key: "k");

        Assert.Equal((failed.Id, PaymentStatus.Failed, (Amount?)5), (again.Id, again.Status, again.Failure?.Sendable));
        Assert.Equal(0, await net.BalanceAsync("ann"));
    }

    [Fact]
    public async Task Racing_payments_use_all_the_room_and_no_more()
    {
        var net = await hub.NetworkAsync(
            "bob grants ann 330",
            "cy grants ann 900",
            "dee grants bob 900",
            "dee grants cy 370"
        );

        var payments = await Task.WhenAll(Enumerable.Range(0, 64).Select(_ => net.PayAsync("ann", "dee", 20)));

        Assert.Equal(35, payments.Count(payment => payment.Status == PaymentStatus.Settled));
        Assert.Equal(29, payments.Count(payment => payment.Failure?.Code == ProblemCode.InsufficientCapacity));
        Assert.Equal(
            new Balance[] { -700, 0, 0, 700 },
            await Task.WhenAll(new[] { "ann", "bob", "cy", "dee" }.Select(net.BalanceAsync))
        );
    }

    [Fact]
    public async Task Credit_is_usable_at_once_and_nothing_is_refused_while_lines_change()
    {
        var net = await hub.NetworkAsync("bob grants ann 0", "dee grants cy 100000");

        var beside = Task.WhenAll(Enumerable.Range(0, 100).Select(_ => net.PayAsync("cy", "dee", 1)));
        for (var round = 1; round <= 30; round++)
        {
            await net.SetAsync("bob", "ann", new LineChange(round));
            Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("ann", "bob", 1)).Status);
        }

        Assert.All(await beside, payment => Assert.Equal(PaymentStatus.Settled, payment.Status));
    }

    [Fact]
    public async Task Every_service_reflects_a_write_that_was_acknowledged()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "cy grants bob 100");
        for (var paid = 1; paid <= 20; paid++)
        {
            var payment = await net.PayAsync("ann", "cy", 1);

            var capacity = net.CapacityAsync("ann", "cy");
            var line = net.LineAsync("cy", "bob");
            var history = hub.Operator.ListHistoryAsync(net["cy"], limit: 1);
            var found = hub.Operator.GetPaymentAsync(net["ann"], payment.Id);

            Assert.Equal(100 - paid, (await capacity).Sendable);
            Assert.Equal(paid, (await line).Balance);
            Assert.Equal(paid, (await history).Items[0].Balance);
            Assert.Equal(PaymentStatus.Settled, (await found).Status);
        }
    }

    [Fact]
    public async Task What_is_reported_sendable_is_sent_and_one_more_is_not()
    {
        var net = await hub.NetworkAsync(
            "a grants s 10",
            "b grants a 10",
            "t grants b 10",
            "c grants a 10",
            "d grants c 10",
            "t grants d 10",
            "e grants s 10",
            "f grants e 10",
            "b grants f 10"
        );

        Assert.Equal(new Capacity(20, 20), await net.CapacityAsync("s", "t"));
        Assert.Equal(2, (await hub.Operator.QuoteAsync(net["s"], net["t"], net.Asset, 20)).Paths.Count);
        Assert.Equal(PaymentStatus.Failed, (await net.PayAsync("s", "t", 21)).Status);
        Assert.Equal(0, await net.BalanceAsync("s"));
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("s", "t", 20)).Status);
    }

    [Fact]
    public async Task Credit_cut_below_the_debt_leaves_the_debt_which_can_only_shrink()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        await net.PayAsync("ann", "bob", 80);

        var line = await net.SetAsync("bob", "ann", new LineChange(30));

        Assert.Equal(((Balance)80, Amount.Zero), (line.Balance, line.CanReceive));
        Assert.Equal(PaymentStatus.Failed, (await net.PayAsync("ann", "bob", 1)).Status);
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("bob", "ann", 60)).Status);
        Assert.Equal(10, (await net.CapacityAsync("ann", "bob")).Sendable);
    }

    [Theory]
    [InlineData("sound")]
    [InlineData("shaky")]
    public async Task With_forwarding_off_on_either_line_nobody_swaps_a_users_claim(string line)
    {
        var net = await hub.NetworkAsync("user grants sound 100", "user grants shaky 100");
        await net.PayAsync("sound", "user", 50);
        Assert.Equal(50, (await net.CapacityAsync("shaky", "sound")).Sendable);

        await net.SetAsync("user", line, new LineChange(Forwarding: false));

        Assert.Equal(ProblemCode.NoRoute, (await net.PayAsync("shaky", "sound", 50)).Failure?.Code);
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("user", "sound", 10)).Status);
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("shaky", "user", 10)).Status);
    }

    [Fact]
    public async Task The_largest_amounts_and_their_sums_are_exact_in_every_service()
    {
        var net = await hub.NetworkAsync(
            $"cy grants ann {Amount.Max}",
            $"cy grants bob {Amount.Max}",
            $"ann grants cy {Amount.Max}",
            $"ann grants bob {Amount.Max}"
        );
        var twice = Balance.Sum([Amount.Max, Amount.Max]);

        await net.PayAsync("ann", "cy", Amount.Max);
        await net.PayAsync("bob", "cy", Amount.Max);

        Assert.Equal(twice, await net.BalanceAsync("cy"));
        Assert.Equal(twice, (await hub.Operator.ListHistoryAsync(net["cy"])).Items[0].Balance);
        Assert.Equal(new Capacity(Amount.Max, twice + Amount.Max), await net.CapacityAsync("cy", "ann"));
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("cy", "ann", Amount.Max)).Status);
        await hub.AssertAuditPassesAsync();
    }
}

[Trait("Area", "core")]
[Collection(nameof(EmbeddedHub))]
public sealed class PromisesInOneProcess(EmbeddedHub hub) : PromiseTests(hub);

[Trait("Area", "bus")]
[Collection(nameof(RabbitHub))]
public sealed class PromisesOnRabbitMq(RabbitHub hub) : PromiseTests(hub)
{
    [Fact]
    public async Task A_payment_that_outlasts_the_wait_is_pending_and_later_settles()
    {
        var net = await Hub.NetworkAsync("bob grants ann 100");
        Answer waited;
        await using (await Hub.PauseAsync("routing-1"))
        {
            waited = await net.PostPaymentAsync("ann", "bob", "\"10\"", key: "k");

            Assert.Equal((202, "pending"), (waited.Status, waited["status"]));
            Assert.Contains("Routing", waited["waitingFor"]);
            Assert.Single((await Hub.Operator.ListPaymentsAsync(net["ann"], status: PaymentStatus.Pending)).Items);
            Assert.Empty((await Hub.Operator.ListPaymentsAsync(net["bob"])).Items);
        }

        await Wait.Until(async () =>
            (await Hub.Operator.GetPaymentAsync(net["ann"], Guid.Parse(waited["id"]!))).Status == PaymentStatus.Settled
        );
        Assert.Equal(201, (await net.PostPaymentAsync("ann", "bob", "\"10\"", key: "k")).Status);
        Assert.Equal(-10, await net.BalanceAsync("ann"));
    }
}
