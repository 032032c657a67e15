using System.Diagnostics;
using System.Text;
using Tallyway.Client;

namespace Tallyway.Tests.Bus;

[Trait("Area", "bus")]
[Collection(nameof(RabbitHub))]
public class TelemetryTests(RabbitHub hub)
{
    private const string Caller = "00f067aa0ba902b7";

    private const string Story = """
        gateway payment.send
          gateway payment.settled
          history payment.settled
          payments payment.send
            routing route.find
              accounting route.book
                payments route.verdict
        """;

    [Fact]
    public async Task Payments_that_share_batches_are_each_one_connected_trace_under_their_callers()
    {
        var net = await hub.NetworkAsync("bob grants ann 1000");
        await net.PayAsync("ann", "bob", 1);
        await using var bus = await hub.OutsiderAsync("payment.settled");
        var traces = Enumerable.Range(0, 30).Select(_ => ActivityTraceId.CreateRandom().ToString()).ToList();
        var order = new
        {
            from = net["ann"],
            to = net["bob"],
            asset = net.Asset,
            amount = "1",
        };

        var replies = await Task.WhenAll(
            traces.Select(trace => bus.SendAsync("payment.send", order, trace, $"00-{trace}-{Caller}-01"))
        );

        Assert.Equal(traces, replies.Select(reply => reply["traceId"]));
        await Wait.Until(() => traces.TrueForAll(trace => hub.Collector.Spans.Count(span => span.Trace == trace) >= 7));
        Assert.All(traces, trace => Assert.Equal(Story, string.Join('\n', Tree(trace, Caller, ""))));
        await Wait.Until(() => bus.Events.Any(happened => happened["key"] == traces[0]));
        var announced = bus.Events.First(happened => happened["key"] == traces[0]);
        Assert.Contains(traces[0], Encoding.UTF8.GetString((byte[])announced.Properties.Headers!["traceparent"]!));
    }

    [Fact]
    public async Task Http_continues_the_callers_trace_and_a_batch_without_one_gives_each_payment_its_own()
    {
        var net = await hub.NetworkAsync("bob grants ann 1000");
        await net.PayAsync("ann", "bob", 1);
        var batch = await hub.Operator.PayBatchAsync(
            new PaymentBatch(net.Asset, [new(net["ann"], net["bob"], 1, "a"), new(net["ann"], net["bob"], 1, "b")])
        );
        var trace = ActivityTraceId.CreateRandom().ToString();
        using var http = new HttpClient
        {
            BaseAddress = hub.Url,
            DefaultRequestHeaders = { { "traceparent", $"00-{trace}-{Caller}-01" } },
        };

        await new TallyClient(http, hub.File.Token!).PayAsync(net["ann"], new NewPayment(net["bob"], net.Asset, 1));

        await Wait.Until(() =>
            string.Join('\n', Tree(trace, Caller, ""))
            == Story.Replace("gateway payment.send", "gateway POST /v1/accounts/{account}/payments")
        );
        await Wait.Until(() =>
            batch.Results.All(result => string.Join('\n', Tree(result.Payment!.TraceId!, "", "")) == Story)
        );
    }

    [Fact]
    public async Task Metrics_are_exported_and_logs_carry_the_trace_id()
    {
        var net = await hub.NetworkAsync("bob grants ann 1");
        await net.PayAsync("ann", "bob", 2);
        await using var bus = await hub.OutsiderAsync();
        var trace = ActivityTraceId.CreateRandom().ToString();

        await bus.PublishAsync(
            new() { Headers = new Dictionary<string, object?> { ["traceparent"] = $"00-{trace}-{Caller}-01" } },
            []
        );

        await Wait.Until(() => hub.Collector.Logs.Any(log => log.Trace == trace && log.Text.Contains("parked")));
        await Wait.Until(() =>
            File.ReadAllText(Path.Combine(hub.Data, "logs/gateway-1.log")).Contains($"\"TraceId\":\"{trace}\"")
        );
        string[] metrics =
        [
            "tally.payments",
            "tally.payment.duration",
            "tally.refusals",
            "tally.partition.lag",
            "tally.sagas.pending",
            "tally.sagas.stuck",
            "tally.commands.parked",
            "tally.partition.messages",
            "tally.partition.turn.duration",
        ];
        await Wait.Until(() => metrics.All(hub.Collector.Metrics.ContainsKey));
        (await hub.TallyAsync("parked", "discard", "--all")).Succeeded();
    }

    private IEnumerable<string> Tree(string trace, string parent, string indent) =>
        hub
            .Collector.Spans.Where(span => span.Trace == trace && span.Parent == parent)
            .OrderBy(span => span.Service)
            .SelectMany(span =>
                Tree(trace, span.Id, indent + "  ")
                    .Prepend($"{indent}{span.Service.Replace("tallyway-", "")} {span.Name}")
            );
}
