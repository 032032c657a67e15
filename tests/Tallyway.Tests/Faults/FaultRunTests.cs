using System.Globalization;
using Tallyway.Client;
using Tallyway.Tally.Hubs;
using Xunit.Abstractions;

namespace Tallyway.Tests.Faults;

[Trait("Area", "faults")]
public class FaultRunTests(ITestOutputHelper output)
{
    // The servers take longest to come back, so each is drawn half as often as a service.
    private static readonly string[] Services = ["accounting-1", "routing-1", "payments-1", "history-1", "gateway-1"];
    private static readonly string[] Victims = [.. Services, .. Services, "postgres", "rabbitmq"];

    [Fact]
    public async Task After_random_kills_the_books_hold_exactly_what_the_clients_were_told()
    {
        var kills = int.Parse(Environment.GetEnvironmentVariable("TEST_KILLS") ?? "4", CultureInfo.InvariantCulture);
        await using var hub = new TestHub("--bus", "rabbitmq") { Settings = { ["TALLY_SNAPSHOT_EVERY"] = "500" } };
        await hub.InitializeAsync();
        var networks = await Task.WhenAll(
            Enumerable.Range(0, 2).Select(_ => hub.NetworkAsync("bob grants ann 100000000", "cy grants bob 100000000"))
        );
        var load = new Load(hub, networks);
        var random = new Random(kills);
        var killed = new List<string>();

        while (killed.Count < kills)
        {
            await load.ProgressAsync();
            var victims = random
                .GetItems(Victims, random.Next(1, 5))
                .Distinct()
                .Take(kills - killed.Count)
                .Select(name => (Name: name, Pid: hub.PidOf(name)))
                .ToList();
            victims.ForEach(victim => Machine.Send(victim.Pid, Signal.Kill));
            killed.AddRange(victims.Select(victim => victim.Name));
            await Wait.Until(() =>
                victims.TrueForAll(victim => hub.PidOf(victim.Name) is > 0 and var pid && pid != victim.Pid)
            );
        }
        await load.ProgressAsync();

        var told = await load.StopAsync();
        await Wait.Until(async () =>
            (await hub.SendAsync("GET", $"/v1/accounts/{networks[0]["ann"]}/payments")).Status == 200
        );
        foreach (var (net, acknowledged) in networks.Zip(told))
        {
            var stored = await PaymentsOfAsync(hub, net["ann"]);
            Assert.All(stored, payment => Assert.Equal(PaymentStatus.Settled, payment.Status));
            Assert.Equal(acknowledged, stored.Select(payment => payment.Id).Order());
            Assert.Equal(acknowledged.Count, await net.BalanceAsync("cy"));
        }
        await hub.AssertAuditPassesAsync();
        output.WriteLine(
            $"{told.Sum(ids => ids.Count)} payments through kills of {string.Join(", ", killed.CountBy(name => name))}"
        );
    }

    private static async Task<List<Payment>> PaymentsOfAsync(TestHub hub, string account)
    {
        var page = await hub.Operator.ListPaymentsAsync(account, limit: Limits.PageSize);
        var payments = page.Items.ToList();
        while (page.Next is { } next)
        {
            payments.AddRange(
                (page = await hub.Operator.ListPaymentsAsync(account, limit: Limits.PageSize, after: next)).Items
            );
        }
        return payments;
    }
}
