using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Tallyway.ServiceDefaults;

/// <summary>A hosted service that the process is not ready without.</summary>
public interface IReadiness
{
    /// <summary>Null while it is ready.</summary>
    string? WaitsFor { get; }
}

/// <summary>The routes that a deployment probes.</summary>
public static class Readiness
{
    /// <summary>Empty while the process is ready. It may name hosts and logins, so it is not for the routes.</summary>
    public static List<string> WaitsOf(WebApplication app) => WaitsOf(PartsOf(app));

    internal static void MapRoutes(WebApplication app)
    {
        var parts = PartsOf(app);
        app.MapGet("/health/live", () => Results.Ok(new Health("live")))
            .WithTags("Health")
            .WithSummary("Answers while the process runs.");
        app.MapGet("/health/ready", () =>
                WaitsOf(parts).Count == 0
                    ? Results.Ok(new Health("ready"))
                    : Results.Json(new Health("unavailable"), statusCode: StatusCodes.Status503ServiceUnavailable)
            )
            .WithTags("Health")
            .WithSummary("Answers 200 while the process has its bus and its database, and 503 otherwise.");
    }

    private static List<IReadiness> PartsOf(WebApplication app) =>
        [.. app.Services.GetServices<IHostedService>().OfType<IReadiness>()];

    private static List<string> WaitsOf(List<IReadiness> parts) =>
        [.. parts.Select(part => part.WaitsFor).OfType<string>().Distinct()];

    private sealed record Health(string Status);
}
