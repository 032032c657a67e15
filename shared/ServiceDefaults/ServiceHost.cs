using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Shell;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.ServiceDefaults;

/// <summary>A hosted service that the process is not ready without.</summary>
public interface IReadiness
{
    bool IsReady { get; }
}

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

    /// <summary>Makes <see cref="Calls"/> available, for code that asks the services things.</summary>
    public void AddCalls()
    {
        Builder.Services.TryAddSingleton(services => new Calls(
            services.GetRequiredService<MessageBus>(),
            services.GetRequiredService<BusSender>()
        ));
        Builder.Services.AddHostedService(services => services.GetRequiredService<Calls>());
    }

    public void AddRoutes(Action<WebApplication> map) => _routes.Add(map);

    public WebApplication Build()
    {
        var processName = _schemas.Count == 1 ? Instruments.NameOf(_schemas.Keys.Single()) : "tallyway";
        Otlp.AddMetricsAndLogs(Builder.Services, Settings, processName);

        var app = Builder.Build();
        MapHealthRoutes(app);
        foreach (var map in _routes)
            map(app);
        return app;
    }

    private static void MapHealthRoutes(WebApplication app)
    {
        var needed = app.Services.GetServices<IHostedService>().OfType<IReadiness>().ToList();
        app.MapGet("/health/live", () => Results.Ok(new Health("live")))
            .WithTags("Health")
            .WithSummary("Answers while the process runs.");
        app.MapGet("/health/ready", () =>
                needed.TrueForAll(part => part.IsReady)
                    ? Results.Ok(new Health("ready"))
                    : Results.Json(new Health("unavailable"), statusCode: StatusCodes.Status503ServiceUnavailable)
            )
            .WithTags("Health")
            .WithSummary("Answers 200 while the process has its bus and its database, and 503 otherwise.");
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

    private Task ServeAsync()
    {
        Settings.Require("TALLY_RABBITMQ", "the address of RabbitMQ, such as amqp://user:password@host:5672/");
        return Build().RunAsync();
    }

    private async Task MigrateAsync()
    {
        foreach (var (service, migrations) in _schemas)
        {
            await using var database = new Database(service, Settings.Postgres, migrations);
            await Migrations.ApplyAsync(database, CancellationToken.None);
        }
    }

    private sealed record Health(string Status);
}
