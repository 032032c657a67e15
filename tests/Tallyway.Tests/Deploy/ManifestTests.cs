using System.Diagnostics;
using System.Text.Json.Nodes;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Deploy;

[Trait("Area", "deploy")]
[Collection(nameof(Servers))]
public sealed class ManifestTests : IClassFixture<Site>, IDisposable
{
    private static readonly HttpClient Http = new();

    private readonly Site _site;
    private readonly Servers _servers;
    private readonly Certificates _certificates;
    private readonly TcpProxy _brokerWithTls;

    public ManifestTests(Site site, Servers servers)
    {
        _site = site;
        _servers = servers;
        _certificates = new Certificates(site.App);
        _brokerWithTls = new TcpProxy(() => new Uri(servers.AmqpUrl).Port, certificate: _certificates.ForLoopback());
    }

    public void Dispose()
    {
        _brokerWithTls.Dispose();
        _certificates.Dispose();
    }

    /// <summary>Its migration steps are the base's, which the production overlay runs.</summary>
    [Fact]
    public async Task The_trial_overlay_makes_a_payment() =>
        await RunAsync(
            (await Manifests.KustomizeAsync("trial", [])).ConvertAll(container => container with { Before = [] })
        );

    [Fact]
    public async Task The_production_overlay_makes_a_payment_and_has_no_secret_of_its_own() =>
        await RunAsync(
            await Manifests.KustomizeAsync(
                "production",
                new()
                {
                    ["tallyway"] = new() { ["operator-token"] = HubSecrets.Random(), ["seed"] = HubSecrets.Random() },
                    ["tallyway-postgres-app"] = new()
                    {
                        ["uri"] =
                            $"postgresql://tally:{Servers.Password}@tallyway-postgres-rw.tallyway:5432/tally?sslmode=prefer",
                    },
                    ["tallyway-rabbitmq-default-user"] = new()
                    {
                        ["username"] = "tally",
                        ["password"] = Servers.Password,
                    },
                }
            )
        );

    [Fact]
    public Task Compose_makes_a_payment() => RunAsync(Manifests.Compose());

    [Fact]
    public void The_trial_broker_has_the_logins_that_the_tests_use() =>
        Assert.True(
            JsonNode.DeepEquals(
                JsonNode.Parse(LocalRabbitMq.Definitions(Servers.Password, Servers.PublisherPassword)),
                JsonNode.Parse(
                    File.ReadAllText(Path.Combine(Programs.Checkout, "k8s/overlays/trial/rabbitmq-definitions.json"))
                )
            )
        );

    private static async Task<bool> AnswersAsync(int port, string path) =>
        await Machine.ListensAsync(port) && (await Http.GetAsync($"http://127.0.0.1:{port}{path}")).IsSuccessStatusCode;

    private async Task RunAsync(List<Container> containers)
    {
        var programs = Directory
            .GetDirectories(Path.Combine(Programs.Checkout, "services"))
            .Select(folder => $"Tallyway.{Path.GetFileName(folder)}.dll");
        Assert.Equal(programs.Order(), containers.Select(container => container.Main.Command[1]).Order());
        await _servers.NewDatabaseAsync("tally");
        var app = _site.App;
        await Task.WhenAll(
            containers
                .SelectMany(container => container.Before)
                .Select(async step => (await Programs.RunAsync(step.Command, OnLoopback(step), app)).Succeeded())
        );

        var running = containers.ConvertAll(container => Start(container, Machine.FreePort(), app));
        try
        {
            foreach (var (container, port, process) in running)
            {
                foreach (var path in container.Probes)
                {
                    await Wait.Until(
                        async () => process.HasExited || await AnswersAsync(port, path),
                        $"{container.Name} answers {path}"
                    );
                }
                if (container.Check is { } check)
                {
                    await Wait.Until(async () =>
                        process.HasExited
                        || (
                            await Programs.RunAsync([.. check.Select(word => word.Replace("8080", $"{port}"))])
                        ).ExitCode == 0
                    );
                }
                Assert.False(process.HasExited, process.HasExited ? await process.StandardError.ReadToEndAsync() : "");
            }

            var gateway = running.Single(service =>
                service.Container.Name.EndsWith("gateway", StringComparison.Ordinal)
            );
            var paid = await Programs.RunAsync(
                [Machine.Dotnet, "artifacts/bin/Example/release/Example.dll"],
                [
                    new("TALLY_URL", $"http://127.0.0.1:{gateway.Port}"),
                    new("TALLY_TOKEN", gateway.Container.Main.Settings["TALLY_OPERATOR_TOKEN"]),
                ]
            );
            Assert.StartsWith("Settled: 12.50 EXAMPLE", paid.Succeeded().Out);

            running.ForEach(service => Machine.Send(service.Process.Id, Signal.Term));
            await Task.WhenAll(running.Select(service => service.Process.WaitForExitAsync())).WaitAsync(Wait.Limit);
            Assert.All(running, service => Assert.Equal(0, service.Process.ExitCode));
        }
        finally
        {
            running.ForEach(service => service.Process.Kill());
        }
    }

    private Dictionary<string, string> OnLoopback(Step step)
    {
        var settings = _site.OnLoopback(step.Settings, _servers, _brokerWithTls);
        if (settings.ContainsKey("SSL_CERT_FILE"))
            settings["SSL_CERT_FILE"] = _certificates.AuthorityFile;
        return settings;
    }

    private (Container Container, int Port, Process Process) Start(Container container, int port, string app)
    {
        var settings = OnLoopback(container.Main);
        settings["ASPNETCORE_URLS"] = $"http://127.0.0.1:{port}";
        var process = Programs.Start(container.Main.Command, settings, app);
        process.BeginOutputReadLine();
        return (container, port, process);
    }
}
