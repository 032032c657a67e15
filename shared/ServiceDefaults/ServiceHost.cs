using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Shell;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults;

/// <summary>A process that runs one service, or all of them: settings, telemetry, the bus and health routes.</summary>
public sealed class ServiceHost
{
    private readonly List<Action<WebApplication>> _routes = [];
    private readonly Dictionary<Service, IReadOnlyList<string>> _schemas = [];

    /// <param name="overrides">Settings that win over those of the environment.</param>
    public ServiceHost(IEnumerable<KeyValuePair<string, string?>>? overrides = null)
    {
        Builder = WebApplication.CreateSlimBuilder(
            new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory }
        );
        Builder.Configuration.Sources.Clear();
        Builder
            .Configuration.AddInMemoryCollection([
                new("Logging:LogLevel:Default", "Warning"),
                new("Logging:LogLevel:Tallyway", "Information"),
                // It warns of each queue of a connection that is lost, where we say so once.
                new("Logging:LogLevel:MassTransit", "Error"),
            ])
            .AddEnvironmentVariables("ASPNETCORE_")
            .AddEnvironmentVariables()
            .AddInMemoryCollection(overrides);
        Settings = new Settings(Builder.Configuration);
        ConsoleLogs.Configure(Builder.Logging, Settings);

        // Hosted services start in this order and stop in the reverse, so the bus outlives all who use it.
        Builder
            .Services.AddSingleton(Settings)
            .AddSingleton<MessageBus>()
            .AddSingleton<BusSender>()
            .AddSingleton(services => ActivatorUtilities.CreateInstance<StartGate>(services, _schemas.Keys))
            .AddSingleton(services => new Calls(
                services.GetRequiredService<MessageBus>(),
                services.GetRequiredService<BusSender>(),
                services.GetRequiredService<StartGate>()
            ))
            .AddHostedService(services => services.GetRequiredService<MessageBus>());
    }

    public static string Version { get; } =
        typeof(ServiceHost).Assembly.GetName().Version?.ToString(fieldCount: 3) ?? "unknown";

    public WebApplicationBuilder Builder { get; }

    public Settings Settings { get; }

    /// <summary>
    /// The whole of a service's own program. With the argument <c>migrate</c>, it brings its schema up to date and
    /// ends.
    /// </summary>
    public static async Task<int> RunAsync(string[] args, Action<ServiceHost> addService)
    {
        try
        {
            var host = new ServiceHost();
            addService(host);
            await host.RunCommandAsync(args);
            return 0;
        }
        catch (Exception error) when (error is SettingException or Npgsql.NpgsqlException)
        {
            await Console.Error.WriteLineAsync(error.Message);
            return 2;
        }
    }

    /// <summary>
    /// Runs a service's partitions in this process. Its <see cref="Database"/> and <see cref="Instruments"/> are keyed
    /// by the service.
    /// </summary>
    /// <param name="define">Reads the service's own settings, which a migration does not need.</param>
    /// <param name="migrations">
    /// SQL for its own tables. Each script runs once, in order: add new ones, and never edit a released one.
    /// </param>
    public void AddService(
        Service service,
        Func<IServiceProvider, ServiceDefinition> define,
        params IReadOnlyList<string> migrations
    )
    {
        _schemas[service] = migrations;
        Builder
            .Services.AddKeyedSingleton(service, (_, _) => new Database(service, Settings.Postgres, migrations))
            .AddKeyedSingleton(service, (_, _) => new Instruments(service, Settings, Builder.Configuration))
            .AddSingleton<IHostedService>(services =>
                ActivatorUtilities.CreateInstance<Replica>(
                    services,
                    define(services),
                    services.GetRequiredKeyedService<Database>(service),
                    services.GetRequiredKeyedService<Instruments>(service)
                )
            );
    }

    public void AddRoutes(Action<WebApplication> map) => _routes.Add(map);

    public WebApplication Build()
    {
        var processName = _schemas.Count == 1 ? Instruments.NameOf(_schemas.Keys.Single()) : "tallyway";
        Otlp.AddMetricsAndLogs(Builder.Services, Settings, processName);
        var prometheus = Prometheus.Listen(Builder, Settings);

        var app = Builder.Build();
        prometheus?.Map(app);
        Readiness.MapRoutes(app);
        foreach (var map in _routes)
            map(app);
        return app;
    }

    private Task RunCommandAsync(string[] args) =>
        args switch
        {
            [] => ServeAsync(),
            ["migrate"] => MigrateAsync(),
            _ => throw new SettingException(
                "The only argument is 'migrate'. Everything else is set by environment variables."
            ),
        };

    private async Task ServeAsync()
    {
        Settings.Require("TALLY_RABBITMQ", "the address of RabbitMQ, such as amqp://user:password@host:5672/");
        var app = Build();
        var gate = app.Services.GetRequiredService<StartGate>();
        await app.RunAsync();
        if (gate.Refusal is { } refusal)
            throw refusal;
    }

    private async Task MigrateAsync()
    {
        foreach (var (service, migrations) in _schemas)
        {
            await using var database = new Database(service, Settings.Postgres, migrations);
            await Migrations.ApplyAsync(database, CancellationToken.None);
        }
    }
}
