using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry;
using OpenTelemetry.Metrics;

namespace Tallyway.ServiceDefaults.Telemetry;

/// <summary>
/// Serves <c>/metrics</c> on a port of its own, and nothing else there. So an ingress in front of the API does not show
/// the metrics, and whoever may scrape them does not reach the API.
/// </summary>
internal sealed class Prometheus(int port)
{
    /// <summary>Null unless <c>TALLY_METRICS_URL</c> is set.</summary>
    public static Prometheus? Listen(WebApplicationBuilder builder, Settings settings)
    {
        if (settings.Find("TALLY_METRICS_URL") is not { } url)
            return null;
        if (!Uri.TryCreate(url, UriKind.Absolute, out var address) || address.Scheme != "http" || address.Port == 0)
            throw new SettingException("TALLY_METRICS_URL is an address to listen on, such as http://0.0.0.0:9464.");

        var urls = UrlsOf(builder.Configuration).Append(address.GetLeftPart(UriPartial.Authority));
        builder.Configuration["urls"] = string.Join(';', urls);
        builder.Services.AddKeyedSingleton(nameof(Prometheus), (_, _) =>
            Sdk.CreateMeterProviderBuilder().AddMeter(Otlp.Meters).AddPrometheusExporter().Build()
        );
        return new Prometheus(address.Port);
    }

    public void Map(WebApplication app) =>
        app.MapWhen(
            http => http.Connection.LocalPort == port,
            metrics =>
            {
                metrics.UseOpenTelemetryPrometheusScrapingEndpoint(
                    app.Services.GetRequiredKeyedService<MeterProvider>(nameof(Prometheus)),
                    predicate: null,
                    path: "/metrics",
                    configureBranchedPipeline: null,
                    optionsName: null
                );
                metrics.Run(Results.NotFound().ExecuteAsync);
            }
        );

    /// <summary>Setting <c>urls</c> overrides the other ways to name a port, so they are spelt out.</summary>
    private static IEnumerable<string> UrlsOf(ConfigurationManager configuration)
    {
        if (configuration["urls"] is { Length: > 0 } urls)
            return [urls];
        if (configuration["http_ports"] is { Length: > 0 } ports)
            return ports.Split(';').Select(port => $"http://*:{port}");
        return ["http://localhost:5000"];
    }
}
