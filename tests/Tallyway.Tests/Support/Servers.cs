using DotNet.Testcontainers.Builders;
using Npgsql;
using Tallyway.Tally.Hubs;
using Testcontainers.PostgreSql;
using Testcontainers.RabbitMq;

namespace Tallyway.Tests.Support;

/// <summary>
/// A PostgreSQL and a RabbitMQ for tests that start the services themselves. They are containers where a Docker engine
/// answers, and private processes otherwise. Both have the logins of the trial overlay.
/// </summary>
public sealed class Servers : IAsyncLifetime
{
    public const string Password = "trial-only";
    public const string PublisherPassword = "trial-publisher";

    private readonly Stack<IAsyncDisposable> _running = [];
    private readonly HubFolder _folder = new(Directory.CreateTempSubdirectory("tally-servers-").FullName);
    private int _postgresPort;
    private int _amqpPort;

    public string AmqpUrl => $"amqp://tally:{Password}@127.0.0.1:{_amqpPort}/";

    public string PublisherUrl => $"amqp://publisher:{PublisherPassword}@127.0.0.1:{_amqpPort}/";

    public string PostgresUrl(string database) => $"postgresql://tally:{Password}@127.0.0.1:{_postgresPort}/{database}";

    public async Task InitializeAsync() => await (await HasDockerAsync() ? StartContainersAsync() : StartOwnAsync());

    public async Task DisposeAsync()
    {
        while (_running.TryPop(out var server))
            await server.DisposeAsync();
        Directory.Delete(_folder.Path, recursive: true);
    }

    /// <summary>
    /// Gives the address of an empty database, in place of any by that name. Hubs that follow one another share the
    /// broker, so each must have stopped before the next starts.
    /// </summary>
    public async Task<string> NewDatabaseAsync(string name)
    {
        var settings = ServiceDefaults.Storage.PostgresUri.Parse(new Uri(PostgresUrl("postgres")));
        await using var source = NpgsqlDataSource.Create(settings);
        foreach (var sql in new[] { $"drop database if exists {name} with (force)", $"create database {name}" })
            await source.CreateCommand(sql).ExecuteNonQueryAsync();
        return PostgresUrl(name);
    }

    /// <summary>Only an engine on this machine will do, since the tests dial nothing but loopback.</summary>
    private static async Task<bool> HasDockerAsync() =>
        Machine.Setting("TEST_CONTAINERS") != "false"
        && Machine.Setting("DOCKER_HOST")?.StartsWith("unix:", StringComparison.Ordinal) is not false
        && Machine.Which("docker") is { } docker
        && (await Programs.RunAsync([docker, "info"])).ExitCode == 0;

    private static byte[] TrialFile(string name) =>
        File.ReadAllBytes(Path.Combine(Programs.Checkout, "k8s/overlays/trial", name));

    private async Task StartContainersAsync()
    {
        var postgres = new PostgreSqlBuilder("postgres:15")
            .WithUsername("tally")
            .WithPassword(Password)
            .WithCommand("-c", "max_connections=200")
            .Build();
        var rabbit = new RabbitMqBuilder("rabbitmq:4")
            .WithResourceMapping(TrialFile("rabbitmq.conf"), FilePath.Of("/etc/rabbitmq/conf.d/50-tallyway.conf"))
            .WithResourceMapping(
                TrialFile("rabbitmq-definitions.json"),
                FilePath.Of("/etc/tallyway/rabbitmq-definitions.json")
            )
            .Build();
        _running.Push(postgres);
        _running.Push(rabbit);
        await Task.WhenAll(postgres.StartAsync(), rabbit.StartAsync());
        _postgresPort = postgres.GetMappedPublicPort(PostgreSqlBuilder.PostgreSqlPort);
        _amqpPort = rabbit.GetMappedPublicPort(RabbitMqBuilder.RabbitMqPort);
    }

    private async Task StartOwnAsync()
    {
        await _folder.Lock().DisposeAsync();
        var postgres = new LocalPostgres(_folder, Password);
        var rabbit = new LocalRabbitMq(_folder, Password, PublisherPassword, await RabbitMqPrograms.FindAsync());
        _running.Push(new Daemon(rabbit.PortMapper(), _folder));
        _running.Push(new Daemon(rabbit.Prepare(), _folder));
        _running.Push(new Daemon(await postgres.PrepareAsync(), _folder));
        _postgresPort = new Uri(postgres.Url).Port;
        _amqpPort = new Uri(rabbit.Url).Port;
        await Wait.Until(async () => await postgres.IsReadyAsync() && await rabbit.IsReadyAsync());
    }
}

[CollectionDefinition(nameof(Servers))]
public sealed class SharedServers : ICollectionFixture<Servers>;
