using Tallyway.Tally.Hubs;
using Xunit.Abstractions;

namespace Tallyway.Tests.Faults;

[Trait("Area", "faults")]
public class ReplicaTests(ITestOutputHelper output)
{
    private const string EventQueue = "tally.client.events";
    private static readonly string[] Services = ["accounting", "routing", "payments", "history", "gateway"];

    [Fact]
    public async Task Replicas_share_the_work_and_no_death_pause_or_server_restart_loses_or_repeats_a_payment()
    {
        await using var hub = new TestHub("--bus", "rabbitmq", "--replicas", "2");
        await hub.InitializeAsync();
        await using (var listener = await hub.OutsiderAsync())
        {
            await listener.Channel.QueueDeclareAsync(EventQueue, durable: true, exclusive: false, autoDelete: false);
            await listener.Channel.QueueBindAsync(EventQueue, "tally.events", "payment.settled");
        }
        var networks = await Task.WhenAll(
            Enumerable.Range(0, 4).Select(_ => hub.NetworkAsync("bob grants ann 1000000", "cy grants bob 1000000"))
        );
        var load = new Load(hub, networks);

        // Each replica holds two of the four assets, and every asset makes progress.
        await SharedAsync(hub, "4 4");
        await load.ProgressAsync();

        await using (await TestHub.PauseAsync(hub.File.Pid))
        {
            Array.ForEach(Services, service => Machine.Send(hub.PidOf($"{service}-2"), Signal.Kill));
            output.WriteLine($"After SIGKILL: {await load.ProgressAsync()}");
            await SharedAsync(hub, "8");
        }
        await SharedAsync(hub, "4 4");
        await load.ProgressAsync();

        await using (await hub.PauseAsync("accounting-2"))
        await using (await hub.PauseAsync("payments-1"))
            output.WriteLine($"While paused: {await load.ProgressAsync()}");
        await SharedAsync(hub, "4 4");
        await load.ProgressAsync();

        await using (await TestHub.PauseAsync(hub.File.Pid))
        {
            Array.ForEach(Services, service => Machine.Send(hub.PidOf($"{service}-2"), Signal.Term));
            output.WriteLine($"After SIGTERM: {await load.ProgressAsync()}");
            await SharedAsync(hub, "8");
        }
        await SharedAsync(hub, "4 4");

        foreach (var (server, url) in new[] { ("rabbitmq", hub.File.AmqpUrl!), ("postgres", hub.File.PostgresUrl) })
        {
            var old = hub.PidOf(server);
            Machine.Send(old, server == "postgres" ? Signal.Kill : Signal.Term);
            await Wait.Until(async () => hub.PidOf(server) != old && await Machine.ListensAsync(new Uri(url).Port));
            output.WriteLine($"After the return of {server}: {await load.ProgressAsync()}");
        }

        var acknowledged = (await load.StopAsync()).Select(ids => ids.Count).ToList();
        Assert.Equal(
            acknowledged.Select(count => (Balance)count),
            await Task.WhenAll(networks.Select(net => net.BalanceAsync("cy")))
        );
        await hub.AssertAuditPassesAsync();
        await using var reader = await hub.OutsiderAsync();
        await reader.ConsumeAsync(EventQueue);
        await Wait.Until(() => reader.Events.DistinctBy(happened => happened["id"]).Count() == acknowledged.Sum());
        Assert.Equal(acknowledged.Sum(), reader.Events.DistinctBy(happened => happened.Properties.MessageId).Count());
    }

    /// <summary>Waits until the replicas of every service hold so many slots.</summary>
    private static async Task SharedAsync(TestHub hub, string slots)
    {
        foreach (var service in Services)
        {
            var sql =
                "select string_agg(held::text, "
                + $"' ') from (select count(*) as held from {service}.leases where owner is not null "
                + "group by owner) owners";
            await Wait.Until(async () => slots.Equals(await hub.SqlAsync(sql)), $"{service} holds {slots}");
        }
    }
}
