using System.Net;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Production;

/// <summary>Services that are deployed as in production, and the mistakes that an operator makes there.</summary>
[Trait("Area", "production")]
[Collection(nameof(Servers))]
public sealed class ServiceTests(Servers servers) : IAsyncLifetime, IAsyncDisposable
{
    private const string DatabaseName = "services";

    private static readonly HttpClient Http = new();

    private Deployment _site = null!;

    private TestHub Hub => _site.Hub;

    public async Task InitializeAsync()
    {
        _site = new Deployment(await servers.NewDatabaseAsync(DatabaseName), servers.PublisherUrl);
        _site.Settings["TALLY_RABBITMQ"] = servers.AmqpUrl;
    }

    public ValueTask DisposeAsync() => _site.DisposeAsync();

    Task IAsyncLifetime.DisposeAsync() => DisposeAsync().AsTask();

    [Fact]
    public async Task A_replica_holds_slots_only_while_it_has_its_bus_and_a_wrong_seed_or_newer_data_stops_one()
    {
        await _site.StartAllAsync();
        var net = await Hub.NetworkAsync("bob grants ann 100");

        var stalePassword = servers.AmqpUrl.Replace(Servers.Password, "stale");
        var stale = _site.Start("Accounting", 2, [new("TALLY_RABBITMQ", stalePassword)]);
        await Wait.Until(async () =>
            await SqlAsync($"select since < now() - interval '3 s' from accounting.members where name = '{stale}'")
                is true
        );
        Assert.Equal(0, await SlotsOfAsync(stale));
        Assert.False(await _site.AnswersAsync(stale, "/health/ready"));
        Assert.Contains("Cannot use RabbitMQ", _site.LogOf(stale));

        using (var toBroker = new TcpProxy(() => new Uri(servers.AmqpUrl).Port))
        {
            var cutOff = _site.Start("Accounting", 3, [new("TALLY_RABBITMQ", toBroker.Through(servers.AmqpUrl))]);
            await Wait.Until(async () => await SlotsOfAsync(cutOff) == 4);
        }
        await Wait.Until(async () => await SlotsOfAsync("accounting-1") == 8);
        Assert.Null((await net.PayAsync("ann", "bob", 1)).Failure);

        // Transport has never run here, so it learns from Accounting what the Gateway has noted.
        foreach (var service in new[] { "Gateway", "Transport" })
            Assert.Contains("TALLY_SEED is not the seed", await RefusalOfAsync(service, seed: HubSecrets.Random()));

        await SqlAsync("update history.leases set format = format + 1");
        Assert.Contains("A newer release has stored", await RefusalOfAsync("History", seed: null, "migrate"));
    }

    [Fact]
    public async Task A_hub_pays_through_PgBouncer_and_TLS_serves_its_metrics_and_comes_back_from_a_dump()
    {
        using var certificates = new Certificates(Hub.Folder);
        using var toBroker = new TcpProxy(() => new Uri(servers.AmqpUrl).Port, certificate: certificates.ForLoopback());
        await using var bouncer = await PgBouncer.StartAsync(servers.PostgresUrl(DatabaseName));
        var metrics = $"http://127.0.0.1:{Machine.FreePort()}";
        _site.Settings["SSL_CERT_FILE"] = certificates.AuthorityFile;
        _site.Settings["TALLY_RABBITMQ"] = WithTls(toBroker);
        _site.Settings["TALLY_POSTGRES"] = bouncer.SessionUrl;
        await _site.StartAllAsync();
        await _site.StopAsync("payments-1");
        await _site.WaitUntilReadyAsync(_site.Start("Payments", 2, [new("TALLY_METRICS_URL", metrics)]));

        var net = await Hub.NetworkAsync("bob grants ann 100");
        Assert.Null((await net.PayAsync("ann", "bob", 10)).Failure);

        await AssertMetricsAsync(metrics);
        Assert.Equal(
            "/",
            (await Hub.SendAsync("GET", "/openapi/v1.json"))
                .Json.GetProperty("servers")[0]
                .GetProperty("url")
                .GetString()
        );
        await AssertAnotherHostsCertificateIsRefusedAsync(certificates);
        await RestoreAsTheManualSaysAsync(net);

        _site.Settings["TALLY_POSTGRES"] = bouncer.TransactionUrl;
        Assert.Contains("shares sessions", await RefusalOfAsync("History", seed: null, "migrate"));
    }

    private string WithTls(TcpProxy proxy) =>
        new UriBuilder(proxy.Through(servers.AmqpUrl)) { Scheme = "amqps", Host = "localhost" }
            .Uri
            .AbsoluteUri;

    private async Task AssertMetricsAsync(string url)
    {
        await Wait.Until(async () => (await Http.GetStringAsync($"{url}/metrics")).Contains("tally_payments_total"));
        var scraped = await Http.GetStringAsync($"{url}/metrics");
        string[] ofOtherServices = ["tally_chain_", "tally_refusals", "tally_commands"];
        var wanted = MonitoringTests.MetricsInUse().Where(name => !ofOtherServices.Any(name.StartsWith));
        Assert.All(wanted, name => Assert.Contains($"\n{name}{{", scraped));

        Assert.Equal(HttpStatusCode.NotFound, (await Http.GetAsync($"{url}/health/live")).StatusCode);
        Assert.False(await _site.AnswersAsync("payments-2", "/metrics"));
    }

    private async Task AssertAnotherHostsCertificateIsRefusedAsync(Certificates certificates)
    {
        using var impostor = new TcpProxy(
            () => new Uri(servers.AmqpUrl).Port,
            certificate: certificates.ForAnotherHost()
        );
        var misled = _site.Start("History", 2, [new("TALLY_RABBITMQ", WithTls(impostor))]);
        await Wait.Until(async () =>
            await _site.AnswersAsync(misled, "/health/live") && _site.LogOf(misled).Contains("certificate")
        );
        Assert.False(await _site.AnswersAsync(misled, "/health/ready"));
        await _site.StopAsync(misled);
    }

    /// <summary>It runs the two commands of the manual itself.</summary>
    private async Task RestoreAsTheManualSaysAsync(Network net)
    {
        var manual = await File.ReadAllLinesAsync(Path.Combine(Programs.Checkout, "docs/backup.md"));
        var settings = new Dictionary<string, string>
        {
            ["TALLY_POSTGRES"] = servers.PostgresUrl(DatabaseName),
            ["EMPTY_DATABASE"] = await servers.NewDatabaseAsync("restored"),
        };
        await RunAsync("pg_dump ");
        await net.PayAsync("ann", "bob", 20, key: "lost");
        await _site.StopAllAsync();
        await RunAsync("pg_restore ");
        _site.Settings["TALLY_POSTGRES"] = settings["EMPTY_DATABASE"];
        _site.Settings["TALLY_RESTORED"] = "today";
        await _site.StartAllAsync(3);

        Assert.Equal(10, await net.BalanceAsync("bob"));
        await net.PayAsync("ann", "bob", 20, key: "lost");
        Assert.Equal(30, await net.BalanceAsync("bob"));
        await Hub.AssertAuditPassesAsync();

        async Task RunAsync(string command)
        {
            var line = manual.Single(line => line.StartsWith(command, StringComparison.Ordinal));
            (await Programs.RunAsync(["/bin/sh", "-c", line], settings, Hub.Folder)).Succeeded();
        }
    }

    private async Task<string> RefusalOfAsync(string service, string? seed, params string[] arguments)
    {
        var settings = _site.Settings.ToDictionary(setting => setting.Key, setting => setting.Value ?? "");
        settings["ASPNETCORE_URLS"] = $"http://127.0.0.1:{Machine.FreePort()}";
        settings["TALLY_SEED"] = seed ?? settings["TALLY_SEED"];
        var ran = await Programs.RunAsync([.. _site.CommandOf(service), .. arguments], settings);
        Assert.True(ran.ExitCode == 2, ran.Out + ran.Error);
        Assert.DoesNotContain("Exception", ran.Out + ran.Error);
        return ran.Error;
    }

    private Task<object?> SqlAsync(string sql) => Hub.SqlAsync(sql, DatabaseName);

    private async Task<int> SlotsOfAsync(string replica) =>
        (int)(await SqlAsync($"select count(*)::int from accounting.leases where owner = '{replica}'"))!;
}
