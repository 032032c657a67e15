using System.Text.RegularExpressions;

namespace Tallyway.Tests.Deploy;

/// <summary>
/// What a cluster would provide: the image's content and a collector, here on loopback.
/// </summary>
public sealed partial class Site : IAsyncLifetime, IDisposable
{
    internal string App { get; } = Directory.CreateTempSubdirectory("tally-site-").FullName;

    public Collector Collector { get; } = new();

    public async Task InitializeAsync()
    {
        var publish = File.ReadLines(Path.Combine(Programs.Checkout, "Dockerfile"))
            .Single(line => line.StartsWith("RUN dotnet", StringComparison.Ordinal));
        (
            await Programs.RunAsync([
                .. publish.Split(' ')[1..].Select(word => word == "/app" ? App : word),
                "--no-build",
            ])
        ).Succeeded();
    }

    public Task DisposeAsync() => Task.Run(() => Directory.Delete(App, recursive: true));

    public void Dispose() => Collector.Dispose();

    /// <summary>
    /// Maps each host to loopback by its port. One that is not known fails the test, so nothing else is ever dialled.
    /// </summary>
    /// <remarks>The link to traces is left out: only a browser follows it.</remarks>
    public Dictionary<string, string> OnLoopback(
        Dictionary<string, string> settings,
        Servers servers,
        TcpProxy brokerWithTls
    ) =>
        new(
            settings
                .Where(setting => setting.Key != "TALLY_TRACE_URL")
                .ToDictionary(
                    setting => setting.Key,
                    setting =>
                        HostAndPort()
                            .Replace(setting.Value, host => host.Groups[1].Value switch
                                {
                                    "5432" => new Uri(servers.PostgresUrl("tally")).Authority,
                                    "5672" => new Uri(servers.AmqpUrl).Authority,
                                    "5671" => $"localhost:{brokerWithTls.Port}",
                                    "9464" => $"127.0.0.1:{Tally.Hubs.Machine.FreePort()}",
                                    "4317" => new Uri(Collector.Url).Authority,
                                    _ => throw new InvalidOperationException($"Nothing stands in for {host.Value}."),
                                })
                )
        )
        {
            ["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/protobuf",
        };

    [GeneratedRegex(@"(?<=@|//)[a-z0-9.-]+:(\d+)")]
    private static partial Regex HostAndPort();
}
