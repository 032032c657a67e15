using System.Runtime.InteropServices;

namespace Tallyway.Tally.Hubs;

/// <summary>
/// The Aspire dashboard, which takes OTLP and needs no Docker. It keeps what it gets in memory, behind a token.
/// </summary>
internal sealed class TraceViewer(string token)
{
    private const string Version = "13.6.5";

    private readonly int _port = Machine.FreePort();
    private readonly int _otlpPort = Machine.FreePort();

    public string Url => $"http://127.0.0.1:{_port}/login?t={token}";

    public async Task<DaemonPlan> PrepareAsync(HubFolder folder)
    {
        var system = OperatingSystem.IsMacOS() ? "osx" : "linux";
        var package = $"aspire.dashboard.sdk.{system}-{RuntimeInformation.OSArchitecture}".ToLowerInvariant();
        var tools = Path.Combine(package, Version, "tools");
        var home = await Downloads.OnceAsync($"aspire-dashboard-{Version}", async draft =>
        {
            await Machine.RunAsync(
                [Machine.Dotnet, "package", "download", $"{package}@{Version}", "--output", draft],
                draft
            );
            await Machine.RunAsync(["chmod", "+x", Path.Combine(draft, tools, "Aspire.Dashboard")]);
        });
        var settings = new Dictionary<string, string?>
        {
            ["HOME"] = Directory.CreateDirectory(folder.In("traces")).FullName,
            ["ASPNETCORE_CONTENTROOT"] = Path.Combine(home, tools),
            ["ASPNETCORE_URLS"] = $"http://127.0.0.1:{_port}",
            ["ASPIRE_DASHBOARD_OTLP_ENDPOINT_URL"] = $"http://127.0.0.1:{_otlpPort}",
            ["ASPIRE_DASHBOARD_TELEMETRY_OPTOUT"] = "true",
            ["Dashboard__ApplicationName"] = "Tallyway",
            ["Dashboard__Frontend__AuthMode"] = "BrowserToken",
            ["Dashboard__Frontend__BrowserToken"] = token,
            ["Dashboard__Otlp__AuthMode"] = "ApiKey",
            ["Dashboard__Otlp__PrimaryApiKey"] = token,
            ["Dashboard__Api__AuthMode"] = "ApiKey",
            ["Dashboard__Api__PrimaryApiKey"] = token,
        };
        return new DaemonPlan("traces", [Path.Combine(home, tools, "Aspire.Dashboard")]) { Settings = () => settings };
    }

    public Task<bool> IsReadyAsync() => Machine.ListensAsync(_otlpPort);

    /// <summary>Points the services' exporters here.</summary>
    public void Receive(Dictionary<string, string?> settings)
    {
        settings["OTEL_EXPORTER_OTLP_ENDPOINT"] = $"http://127.0.0.1:{_otlpPort}";
        settings["OTEL_EXPORTER_OTLP_PROTOCOL"] = "grpc";
        settings["OTEL_EXPORTER_OTLP_HEADERS"] = $"x-otlp-api-key={token}";
        settings["TALLY_TRACE_URL"] = $"http://127.0.0.1:{_port}/traces/detail/";
        settings["OTEL_BSP_SCHEDULE_DELAY"] = "500";
        settings["OTEL_METRIC_EXPORT_INTERVAL"] = "5000";
    }
}
