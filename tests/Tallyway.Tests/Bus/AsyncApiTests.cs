using System.Text.Json;
using System.Text.Json.Nodes;

namespace Tallyway.Tests.Bus;

[Trait("Area", "bus")]
[Collection(nameof(RabbitHub))]
public class AsyncApiTests(RabbitHub hub)
{
    [Fact]
    public async Task Every_route_has_its_command_and_what_crosses_the_bus_fits_the_document()
    {
        await using var bus = await hub.OutsiderAsync(events: "#");
        var net = await hub.NetworkAsync(
            "bob grants ann 100",
            "ann grants cy 1",
            "cy grants bob 1",
            "ann grants dee 1",
            "dee grants bob 1"
        );
        var document = JsonNode.Parse((await hub.SendAsync("GET", "/asyncapi/v1.json", token: "")).Text)!;
        var commands = document["channels"]!["commands"]!["messages"]!.AsObject();
        var routes =
            from path in (await hub.SendAsync("GET", "/openapi/v1.json")).Json.GetProperty("paths").EnumerateObject()
            where
                path.Name.StartsWith("/v1", StringComparison.Ordinal)
                && !path.Name.Contains('.')
                && !path.Name.Contains("keystore")
                && !path.Name.Contains("/logins")
                && !path.Name.EndsWith("/events", StringComparison.Ordinal)
            from method in path.Value.EnumerateObject()
            select method.Value.GetProperty("operationId").GetString();
        Assert.Equal(routes.Order(), commands.Select(command => command.Key).Order());

        var payment = await net.PayAsync("ann", "bob", 1);
        await net.PayAsync("ann", "bob", 1_000);
        await net.PayAsync("bob", "dee", 1);
        await net.PayAsync("dee", "ann", 1);
        await hub.Operator.CloseLineAsync(net["ann"], net["cy"], net.Asset);
        await hub.Operator.SendMessageAsync(net["ann"], net["bob"], net.Asset, "Hello");
        var invoice = await hub.Operator.IssueInvoiceAsync(net["bob"], new(net.Asset, 1));
        await using var other = await ReceiveFromAnotherHubAsync(net);
        await hub.Operator.AddTokenAsync(net.Asset, new());
        await Tally.Chains.LocalChain.FundAsync(new(new(hub.File.ChainUrl!)), (await net.AccountAsync("dee")).Address);
        await hub.Operator.SetChannelPolicyAsync(net["cy"], net.Asset, new(Accept: true));
        await Tally.Commands.ChannelCommands.FollowAsync(
            hub.Operator,
            await hub.Operator.ProposeChannelAsync(net["dee"], net["cy"], net.Asset, new(5))
        );
        var statement = JsonSerializer.SerializeToNode(
            await hub.Operator.GetStatementAsync(net["dee"], net["cy"], net.Asset),
            Client.TallyJson.Options
        )!;
        var seen = new List<object>();
        foreach (var (type, message) in commands)
        {
            var body = message!["payload"]!["required"]!
                .AsArray()
                .Select(field => (string)field!)
                .ToDictionary(
                    field => field,
                    field =>
                        field == "statement"
                            ? statement
                            : Sample(net, type, field, payment.Id, invoice.Text, other.File.PeerUrl)
                );
            if (type == "channel.propose")
                body["deposit"] = "1";
            if (type == "swap.send")
                body["invoice"] = invoice.Text;
            var reply = await bus.SendAsync(type, body);
            Assert.True(reply.Status is not (400 or >= 500), $"{type}: {reply.Text}");
            seen.Add(
                new
                {
                    channel = "commands",
                    type,
                    body,
                }
            );
            seen.Add(
                new
                {
                    channel = "replies",
                    type,
                    body = reply.Json,
                }
            );
        }

        var events = document["channels"]!
            .AsObject()
            .Select(channel => channel.Key)
            .Except(["commands", "replies"])
            .ToList();
        await Wait.Until(() => !events.Except(bus.Events.Select(happened => happened.Key)).Any());
        seen.AddRange(
            bus.Events.Select(happened => new
            {
                channel = happened.Key,
                type = happened.Key,
                body = happened.Json,
            })
        );
        Assert.All(bus.Events.GroupBy(happened => happened.Properties.MessageId), repeats =>
            Assert.Single(repeats.DistinctBy(happened => happened.Text))
        );
        var file = Path.Combine(hub.Folder, hub.Write("seen.json", JsonSerializer.Serialize(new { document, seen })));
        (await Programs.RunAsync(["node", "tests/Tallyway.Tests/Bus/check-asyncapi.js", file])).Succeeded();
    }

    private async Task<TestHub> ReceiveFromAnotherHubAsync(Network net)
    {
        var other = new TestHub("--name", "other");
        await other.InitializeAsync();
        await other.Operator.CreateAssetAsync(new(net.Asset, 2));
        await other.Operator.CreateAccountAsync("far");
        await other.Operator.AddPeerAsync(new(hub.File.PeerUrl));
        await hub.Operator.AddPeerAsync(new(other.File.PeerUrl));
        await hub.Operator.SetLineAsync(net["ann"], "far@other", net.Asset, new(5));
        await other.Operator.PayAsync("far", new($"{net["ann"]}@hub", net.Asset, 5));
        await hub.Operator.RemovePeerAsync("other");
        return other;
    }

    private static object Sample(Network net, string type, string field, Guid payment, string invoice, string other) =>
        field switch
        {
            "account" when type is "account.disable" or "account.enable" => net["cy"],
            "account" when type is "refund.send" => net["bob"],
            "account" or "from" => net["ann"],
            "peer" or "to" or "target" => net["bob"],
            "asset" => net.Asset,
            "amount" or "give" or "take" or "size" or "maxSend" => "1",
            "out" => net["bob"],
            "in" => net["dee"],
            "gives" => "NONE",
            "amounts" => new List<string> { "1" },
            "vouchers" => new[] { $"{net.Asset}:{payment}:1:0x{new string('0', 130)}" },
            "contract" => Protocol.Contracts.ConsensusApp.Address,
            "participants" => new[]
            {
                new { account = net["ann"], deposit = "1" },
                new { account = net["bob"], deposit = "0" },
            },
            "data" => "0x",
            "name" => net["new"],
            "code" => $"{net.Asset}-new",
            "addresses" => new[] { "127.0.0.1:2001" },
            "command" => $"{payment}\tGET:equivalents",
            "alias" or "address" or "text" or "hub" or "channel" => "word",
            "step" => "close",
            "action" => "app_close",
            "owner" => Protocol.Contracts.Deployer,
            "signature" or "hash" => "0x",
            "chain" => Tally.Chains.LocalChain.Id,
            "permit" => new
            {
                hub = "",
                to = net["bob"],
                asset = net.Asset,
                amount = "1",
                maxFee = "0",
                memo = "",
                key = "k",
                expiresAt = 1,
            },
            "secret" => new string('0', 64),
            "approve" => true,
            "url" => other,
            "invoice" => invoice,
            "decimals" => 2,
            "id" => type.StartsWith("parked", StringComparison.Ordinal) ? 1_000_000 : payment,
            "payments" => new[]
            {
                new
                {
                    from = net["ann"],
                    to = net["bob"],
                    amount = "1",
                    key = "batched",
                },
            },
            "displayName" => net["Ann Müller"],
            "accounts" => new[] { new { displayName = net["José"] } },
            "keys" => new[] { new { from = net["ann"], key = "batched" }, new { from = net["ann"], key = "unused" } },
            "debts" => new[]
            {
                new
                {
                    debtor = net["v"],
                    creditor = net["w"],
                    amount = "1",
                    date = "2027-01-31",
                },
            },
            "lines" => new[]
            {
                new
                {
                    account = net["x"],
                    peer = net["y"],
                    creditGranted = "1",
                    creditReceived = "1",
                    balance = "-1",
                },
            },
            _ => throw new InvalidOperationException($"Add a sample for '{field}' of {type}."),
        };
}
