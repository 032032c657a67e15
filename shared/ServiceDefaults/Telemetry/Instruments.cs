using System.Diagnostics;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Configuration;

namespace Tallyway.ServiceDefaults.Telemetry;

/// <summary>One service's spans and metrics.</summary>
public sealed class Instruments : IDisposable
{
    private readonly IDisposable? _tracing;

    internal Instruments(Service service, Settings settings, IConfiguration configuration)
    {
        _tracing = Otlp.StartTracing(service, settings, configuration);
        Spans = new ActivitySource(SourceOf(service));
        Meter = new Meter(SourceOf(service));
    }

    /// <summary>The default buckets suit milliseconds, and our durations are in seconds.</summary>
    public static InstrumentAdvice<double> Seconds { get; } =
        new()
        {
            HistogramBucketBoundaries = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30],
        };

    /// <summary>The present span as a W3C <c>traceparent</c>, if it is being recorded.</summary>
    public static string? CurrentTrace => Activity.Current is { Recorded: true } span ? span.Id : null;

    public ActivitySource Spans { get; }

    public Meter Meter { get; }

    public void Dispose()
    {
        _tracing?.Dispose();
        Spans.Dispose();
        Meter.Dispose();
    }

    internal static string SourceOf(Service service) => $"Tallyway.{service}";

    internal static string NameOf(Service service) => $"tallyway-{service.ToString().ToLowerInvariant()}";
}
