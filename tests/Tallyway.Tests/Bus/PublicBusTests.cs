using System.Text;
using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Tallyway.Tests.Bus;

[Trait("Area", "bus")]
[Collection(nameof(RabbitHub))]
public class PublicBusTests(RabbitHub hub)
{
    [Fact]
    public async Task The_node_example_pays_once_and_gets_the_reply_and_the_event()
    {
        var ran = (await Programs.RunAsync(["node", "examples/node/pay.js", hub.File.AmqpUrl!])).Succeeded();

        Assert.Matches(
            @"reply: (\S+) is settled\nevent: \1 is settled\nagain: \1 is settled\n.* 1250 base units",
            ran.Out
        );
    }

    [Fact]
    public async Task A_reply_is_what_http_answers_and_a_key_is_shared_with_http()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        await using var bus = await hub.OutsiderAsync();
        var order = new
        {
            from = net["ann"],
            to = net["bob"],
            asset = net.Asset,
            amount = "60",
        };

        var settled = await bus.SendAsync("payment.send", order, "one");
        var failed = await bus.SendAsync("payment.send", order, "two");

        Assert.Equal(
            (201, (await net.PostPaymentAsync("ann", "bob", "\"60\"", key: "one")).Text),
            (settled.Status, settled.Text)
        );
        Assert.Equal(
            (422, (await net.PostPaymentAsync("ann", "bob", "\"60\"", key: "two")).Text),
            (failed.Status, failed.Text)
        );
        Assert.Equal(60, await net.BalanceAsync("bob"));
    }

    [Theory]
    [InlineData(null, "{}", "'type'")]
    [InlineData("payment.steal", "{}", "no command 'payment.steal'")]
    [InlineData("payment.send", "{\"from\": ", "not valid JSON")]
    [InlineData("payment.send", "[]", "JSON object")]
    [InlineData("payment.send", "", "needs 'from'")]
    [InlineData("payment.send", "{\"from\": {}}", "needs 'from'")]
    [InlineData("payment.send", "{\"from\": \"\\ud800\"}", "UTF-8")]
    [InlineData("payment.send", "{\"from\": \"a\", \"from\": \"b\"}", "twice")]
    [InlineData(
        "payment.send",
        "{\"from\": \"a\", \"to\": \"b\", \"asset\": \"X\", \"amount\": \"-1\"}",
        "'amount' is wrong"
    )]
    [InlineData(
        "payment.send",
        "{\"from\": \"a\", \"to\": \"b\", \"asset\": \"X\", \"amount\": \"1\", \"amont\": 1}",
        "'amont' is not a field"
    )]
    [InlineData("account.list", "{\"limit\": \"many\"}", "'limit'")]
    [InlineData("account.disable", "{\"account\": \"a\", \"hard\": true}", "'hard' is not a field")]
    public async Task A_bad_command_gets_a_problem_and_the_next_one_works(string? type, string body, string cause)
    {
        await using var bus = await hub.OutsiderAsync();

        var refused = await bus.SendAsync(type, body);

        Assert.InRange(refused.Status, 400, 404);
        Assert.Contains(cause, refused["detail"]);
        Assert.Equal(200, (await bus.SendAsync("hub.get", "{}")).Status);
    }

    [Fact]
    public async Task Any_bytes_get_a_problem()
    {
        await using var bus = await hub.OutsiderAsync();
        var random = new Random(1);
        var good = """{"from": "ann", "to": "bob", "asset": "NONE", "amount": "10", "memo": "é"}"""u8.ToArray();
        var bodies = Enumerable
            .Range(0, 300)
            .Select(_ => good.Select(b => random.Next(30) == 0 ? (byte)random.Next(256) : b).ToArray())
            .ToList();

        Assert.All(await Task.WhenAll(bodies.Select(body => bus.SendBytesAsync("payment.send", body))), reply =>
            Assert.InRange(reply.Status, 400, 404)
        );
        Assert.Equal(ProblemCode.TooLarge, (await bus.SendBytesAsync("payment.send", new byte[1 << 20]))["code"]);
    }

    [Fact]
    public async Task A_refusal_that_nobody_hears_is_parked_and_can_be_retried_or_discarded()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        await using var bus = await hub.OutsiderAsync();
        var grant = Encoding.UTF8.GetBytes(
            $$"""{"account": "{{net["late"]}}", "peer": "{{net["ann"]}}", "asset": "{{net.Asset}}", "creditGranted": "5"}"""
        );
        await bus.PublishAsync(new() { Type = "line.set" }, grant);
        await bus.PublishAsync(new() { Type = "odd\0type", MessageId = "odd\0" }, [0, 255]);
        await bus.PublishAsync(
            new()
            {
                Type = "hub.get",
                MessageId = "inward",
                ReplyTo = "tally.internal.commands",
            },
            []
        );
        await Wait.Until(async () => (await hub.Operator.ListParkedAsync()).Items.Count == 3);
        Assert.Contains($"There is no account '{net["late"]}'", (await hub.TallyAsync("parked", "list")).Out);
        var parked = (await hub.Operator.ListParkedAsync()).Items;
        Assert.Equal(ProblemCode.Forbidden, parked.Single(command => command.MessageId == "inward").Code);

        await net.AccountAsync("late");
        (
            await hub.TallyAsync("parked", "retry", $"{parked.Single(command => command.Type == "line.set").Id}")
        ).Succeeded();
        Assert.Contains("Discarded 2", (await hub.TallyAsync("parked", "discard", "--all")).Out);

        await Wait.Until(async () =>
            (await hub.Operator.ListLinesAsync(net["late"])).Items is [{ CreditGranted.IsZero: false }]
        );
        Assert.Empty((await hub.Operator.ListParkedAsync()).Items);
    }

    [Fact]
    public async Task A_command_that_keeps_failing_is_parked_holds_up_no_other_and_happens_once_when_retried()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        await using var bus = await hub.OutsiderAsync();
        await using (await hub.PauseAsync("payments-1"))
        {
            var stuck = bus.SendAsync(
                "payment.send",
                new
                {
                    from = net["ann"],
                    to = net["bob"],
                    asset = net.Asset,
                    amount = "10",
                }
            );
            Assert.Equal(200, (await bus.SendAsync("line.list", new { account = net["ann"] })).Status);
            Assert.False(stuck.IsCompleted);
            Assert.Equal(ProblemCode.Parked, (await stuck)["code"]);
        }

        (await hub.TallyAsync("parked", "retry", "--all")).Succeeded();

        await Wait.Until(() => bus.Replies.Any(reply => reply["status"] == "settled"));
        Assert.Equal(10, await net.BalanceAsync("bob"));
    }

    [Fact]
    public async Task The_outside_login_reaches_nothing_internal()
    {
        await using var bus = await hub.OutsiderAsync();
        Func<IChannel, Task>[] refused =
        [
            channel => channel.BasicGetAsync("tally.internal.commands", autoAck: false),
            channel => channel.BasicGetAsync("tally.internal.accounting.0", autoAck: false),
            channel => channel.QueueDeleteAsync("tally.internal.commands"),
            channel => channel.QueueBindAsync(bus.Queue, "tally.internal", "tally.internal.accounting.0"),
            channel => channel.QueueBindAsync(bus.Queue, "tally.commands", "#"),
            channel => channel.QueueBindAsync("tally.internal.commands", "tally.events", "#"),
            channel => channel.BasicPublishAsync("tally.internal", "tally.internal.accounting.0", new byte[1]).AsTask(),
            channel => channel.BasicPublishAsync("", "tally.internal.accounting.0", new byte[1]).AsTask(),
            channel => channel.BasicPublishAsync("tally.events", "payment.settled", new byte[1]).AsTask(),
        ];
        foreach (var attempt in refused)
        {
            await using var channel = await bus.Connection.CreateChannelAsync(new CreateChannelOptions(true, true));
            await Assert.ThrowsAnyAsync<OperationInterruptedException>(() => attempt(channel));
            Assert.Equal(Constants.AccessRefused, channel.CloseReason!.ReplyCode);
        }
    }
}
