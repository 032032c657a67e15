using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry;
using OpenTelemetry.Logs;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace Tallyway.ServiceDefaults.Telemetry;

/// <summary>
/// Exports over OTLP as the standard <c>OTEL_*</c> settings say. With no endpoint set, nothing is collected.
/// </summary>
internal static class Otlp
{
    public static string[] Meters { get; } = ["Tallyway.*", "System.Runtime", "Microsoft.AspNetCore.Hosting"];

    public static void AddMetricsAndLogs(IServiceCollection services, Settings settings, string process)
    {
        var metrics = IsOn(settings, "METRICS");
        var logs = IsOn(settings, "LOGS");
        if (!metrics && !logs)
            return;

        var telemetry = Add(services, process);
        if (metrics)
            telemetry.WithMetrics(meters => meters.AddMeter(Meters));
        if (!logs)
            services.AddLogging(logging => logging.AddFilter<OpenTelemetryLoggerProvider>(_ => false));
        services.Configure<OpenTelemetryLoggerOptions>(options => options.IncludeFormattedMessage = true);
    }

    /// <summary>
    /// A viewer tells services apart by their exporter's resource, so each has its own even when they share a process.
    /// </summary>
    public static IDisposable? StartTracing(Service service, Settings settings, IConfiguration configuration)
    {
        if (!IsOn(settings, "TRACES"))
            return null;

        var services = new ServiceCollection().AddSingleton(configuration);
        Add(services, Instruments.NameOf(service))
            .WithTracing(tracing =>
            {
                tracing.AddSource(Instruments.SourceOf(service));
                if (service == Service.Gateway)
                {
                    tracing.AddAspNetCoreInstrumentation(http =>
                        http.Filter = request => request.Request.Path.StartsWithSegments("/v1")
                    );
                }
            });
        var provider = services.BuildServiceProvider();

        // No host starts this provider, so asking for it is what starts the tracing.
        provider.GetRequiredService<TracerProvider>();
        return provider;
    }

    private static IOpenTelemetryBuilder Add(IServiceCollection services, string name) =>
        services
            .AddOpenTelemetry()
            .ConfigureResource(resource =>
                resource
                    .Clear()
                    .AddService(name, serviceVersion: ServiceHost.Version)
                    .AddTelemetrySdk()
                    .AddEnvironmentVariableDetector()
            )
            .UseOtlpExporter();

    private static bool IsOn(Settings settings, string signal) =>
        (settings.Find($"OTEL_EXPORTER_OTLP_{signal}_ENDPOINT") ?? settings.Find("OTEL_EXPORTER_OTLP_ENDPOINT"))
            is not null
        && settings.Find($"OTEL_{signal}_EXPORTER") != "none"
        && !"true".Equals(settings.Find("OTEL_SDK_DISABLED"), StringComparison.OrdinalIgnoreCase);
}
