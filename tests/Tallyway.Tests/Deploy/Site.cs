using System.Text.RegularExpressions;
using Npgsql;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Deploy;

/// <summary>
/// What a cluster would provide: the image's content, PostgreSQL, RabbitMQ and a collector, here on loopback.
/// </summary>
public sealed partial class Site : IAsyncLifetime, IDisposable
{
    public const string Password = "trial-only";

    private readonly Stack<Daemon> _servers = [];
    private LocalPostgres _postgres = null!;

    internal HubFolder Folder { get; } = new(Directory.CreateTempSubdirectory("tally-site-").FullName);

    internal LocalRabbitMq Rabbit { get; private set; } = null!;

    public Collector Collector { get; } = new();

    public async Task InitializeAsync()
    {
        await Folder.Lock().DisposeAsync();
        _postgres = new LocalPostgres(Folder, Password);
        Rabbit = new LocalRabbitMq(Folder, Password, "trial-publisher", await RabbitMqPrograms.FindAsync());
        _servers.Push(new Daemon(Rabbit.PortMapper(), Folder));
        _servers.Push(new Daemon(Rabbit.Prepare(), Folder));
        _servers.Push(new Daemon(await _postgres.PrepareAsync(), Folder));

        var publish = File.ReadLines(Path.Combine(Programs.Checkout, "Dockerfile"))
            .Single(line => line.StartsWith("RUN dotnet", StringComparison.Ordinal));
        (
            await Programs.RunAsync([
                .. publish.Split(' ')[1..].Select(word => word == "/app" ? Folder.In("app") : word),
                "--no-build",
            ])
        ).Succeeded();
        await Wait.Until(async () => await _postgres.IsReadyAsync() && await Rabbit.IsReadyAsync());
    }

    public async Task DisposeAsync()
    {
        while (_servers.TryPop(out var server))
            await server.DisposeAsync();
        Directory.Delete(Folder.Path, recursive: true);
    }

    public void Dispose() => Collector.Dispose();

    public async Task ResetDatabaseAsync()
    {
        await using var source = NpgsqlDataSource.Create(_postgres.ConnectionString);
        foreach (var sql in new[] { "drop database if exists tally with (force)", "create database tally" })
            await source.CreateCommand(sql).ExecuteNonQueryAsync();
    }

    /// <summary>
    /// Maps each host to loopback by its port. One that is not known fails the test, so nothing else is ever dialled.
    /// </summary>
    /// <remarks>The link to traces is left out: only a browser follows it.</remarks>
    public Dictionary<string, string> OnLoopback(Dictionary<string, string> settings) =>
        new(
            settings
                .Where(setting => setting.Key != "TALLY_TRACE_URL")
                .ToDictionary(
                    setting => setting.Key,
                    setting =>
                        HostAndPort()
                            .Replace(setting.Value, host => host.Groups[1].Value switch
                                {
                                    "5432" => new Uri(_postgres.Url).Authority,
                                    "5672" => new Uri(Rabbit.Url).Authority,
                                    "4317" => new Uri(Collector.Url).Authority,
                                    _ => throw new InvalidOperationException($"Nothing stands in for {host.Value}."),
                                })
                )
        )
        {
            ["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/protobuf",
        };

    [GeneratedRegex(@"(?<=@|//)[a-z.-]+:(\d+)")]
    private static partial Regex HostAndPort();
}
