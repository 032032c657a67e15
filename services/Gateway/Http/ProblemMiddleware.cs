using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Text.Json;
using System.Text.RegularExpressions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Npgsql;
using Tallyway.ServiceDefaults.Telemetry;

namespace Tallyway.Gateway.Http;

/// <summary>
/// Makes every error a problem with a code, also those that the framework raises before an operation runs.
/// </summary>
internal sealed partial class ProblemMiddleware(
    RequestDelegate next,
    [FromKeyedServices(Service.Gateway)] Instruments instruments,
    ILogger<ProblemMiddleware> log
)
{
    private readonly Counter<long> _refusals = instruments.Meter.CreateCounter<long>(
        "tally.refusals",
        "{request}",
        "Requests answered with a problem."
    );

    public async Task InvokeAsync(HttpContext http)
    {
        Outcome? problem;
        try
        {
            await next(http);
            problem = http.Response is { HasStarted: false, StatusCode: >= 400, ContentType: null }
                ? OfStatus(http)
                : null;
        }
        catch (BadHttpRequestException bad) when (!http.Response.HasStarted)
        {
            http.Response.StatusCode = bad.StatusCode;
            problem = bad switch
            {
                { InnerException: JsonException json } => RequestJson.Explain(json),
                { StatusCode: StatusCodes.Status400BadRequest } => new Problem(
                    ProblemCode.InvalidRequest,
                    ExplainBinding(bad.Message)
                ),
                _ => OfStatus(http),
            };
        }
        catch (HubAwayException away)
        {
            problem = away.Problem;
        }
        catch (Exception error)
            when (error is IOException or NpgsqlException { IsTransient: true } && !http.Response.HasStarted)
        {
            problem = new Problem(
                ProblemCode.Unavailable,
                "The hub cannot reach its database or its broker. Send the request again shortly."
            );
        }
        catch (Exception error) when (!http.Response.HasStarted && !http.RequestAborted.IsCancellationRequested)
        {
            LogFailed(error, http.GetEndpoint()?.DisplayName);
            problem = new Problem(ProblemCode.InternalError, "The hub failed on this request. Its log has the cause.");
        }
        if (problem is not null)
            await problem.ExecuteAsync(http);
        if (http.Features.Get<Outcome>()?.Body is Api.ApiProblem { Code: var code })
        {
            _refusals.Add(1, new KeyValuePair<string, object?>("tally.code", code));
            Activity.Current?.SetTag("tally.refusal", code);
        }
    }

    private static string ExplainBinding(string message) =>
        Parameter().Match(message) switch
        {
            _ when message.Contains("body", StringComparison.Ordinal) =>
                "This request needs a JSON object as its body.",
            { Success: false } => "The request is malformed.",
            var named => $"The parameter '{JsonNamingPolicy.CamelCase.ConvertName(named.Groups[1].Value)}' is "
                + "missing or malformed.",
        };

    private static Outcome OfStatus(HttpContext http) =>
        Outcome.View(
            http.Response.StatusCode switch
            {
                404 => new Problem(ProblemCode.NotFound, "There is no such route. /openapi/v1.json lists them all."),
                405 => new Problem(ProblemCode.InvalidRequest, $"This route takes {http.Response.Headers.Allow}."),
                413 => Admission.Of(http)?.TooLarge ?? new Problem(ProblemCode.TooLarge, "The request is too large."),
                415 => new Problem(
                    ProblemCode.InvalidRequest,
                    "Send the body as JSON, with the header Content-Type: application/json."
                ),
                _ => new Problem(ProblemCode.InvalidRequest, "The request is malformed."),
            },
            http.Response.StatusCode
        );

    [GeneratedRegex("parameter \"\\S+ (\\w+)\"")]
    private static partial Regex Parameter();

    [LoggerMessage(LogLevel.Error, "{Route} failed")]
    private partial void LogFailed(Exception error, string? route);
}
