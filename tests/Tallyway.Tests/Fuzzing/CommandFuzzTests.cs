using System.Text;
using Tallyway.Client;

namespace Tallyway.Tests.Fuzzing;

[Trait("Area", "fuzzing")]
[Collection(nameof(RabbitHub))]
public class CommandFuzzTests(RabbitHub hub)
{
    [Fact]
    public async Task Every_spoilt_bus_command_is_answered_and_none_with_a_fault_of_the_hub()
    {
        await using var bus = await hub.OutsiderAsync();
        var net = await hub.NetworkAsync("bob grants ann 100");
        var random = new Random(1);
        var ann = net["ann"];
        var bob = net["bob"];
        var asset = net.Asset;
        (string Type, string Body)[] samples =
        [
            (
                "payment.send",
                $$"""{"from":"{{ann}}","to":"{{bob}}","asset":"{{asset}}","amount":"1","memo":"rent","maxFee":"0"}"""
            ),
            (
                "payment.send_batch",
                $$"""{"asset":"{{asset}}","payments":[{"from":"{{ann}}","to":"{{bob}}","amount":"1","key":"k"}]}"""
            ),
            ("line.set", $$"""{"account":"{{ann}}","peer":"{{bob}}","asset":"{{asset}}","creditGranted":"5"}"""),
            (
                "invoice.issue",
                $$"""{"account":"{{bob}}","asset":"{{asset}}","amount":"5","memo":"rent","expiresIn":60}"""
            ),
            (
                "history.list",
                $$"""{"account":"{{ann}}","asset":"{{asset}}","limit":5,"minAmount":"1","since":"2020-01-01T00:00:00Z"}"""
            ),
        ];
        foreach (var (type, body) in samples)
            Assert.True(await bus.SendAsync(type, body) is var reply && reply.Status < 300, $"{type}: {reply.Text}");

        foreach (var (type, body) in random.GetItems(samples, 1_000))
        {
            var spoilt = Mutations.Of(body, random);
            Assert.True(
                await bus.SendBytesAsync(type, spoilt) is var reply && reply.Status < 500,
                $"{type} {Encoding.UTF8.GetString(spoilt)}: {reply.Text}"
            );
        }
        await hub.AssertAuditPassesAsync(asset);
    }

    [Fact]
    public async Task Every_spoilt_geo_command_gets_a_result_and_none_is_a_fault_of_the_hub()
    {
        var node = (await hub.Operator.AttachGeoNodeAsync(new GeoNode(["127.9.9.1:1"]))).Account.Name;
        var random = new Random(1);
        await hub.Operator.AttachGeoNodeAsync(new GeoNode(["127.9.9.1:2"]));
        string[] samples =
        [
            "INIT:contractors/trust-line 1 12 127.9.9.1:2 991",
            "SET:contractors/trust-lines 0 100 991",
            "GET:contractors/trust-lines 0 10 991",
            "CREATE:contractors/transactions 1 12 127.9.9.1:2 5 991",
            "GET:contractors/transactions/max/fully 1 12 127.9.9.1:2 991",
            "GET:history/payments 0 10 1500000000 null 1 null null 991",
            "GET:history/contractor 0 10 1 12 127.9.9.1:2 991",
        ];

        foreach (var (number, sample) in random.GetItems(samples, 1_000).Index())
        {
            var command =
                $"00000000-0000-4000-8000-{number:d12}\t{Encoding.Latin1.GetString(Mutations.Of(sample.Replace(' ', '\t'), random))}";
            Assert.True(
                await hub.Operator.RunGeoAsync(node, command) is var answer && answer.Result.Split('\t')[1][0] != '5',
                $"{command}: {answer.Result}"
            );
        }
    }
}
