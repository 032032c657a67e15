using System.Text.Json;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Primitives;

namespace Tallyway.Gateway.Bus;

/// <summary>What a route answered, and the JSON that HTTP would have carried.</summary>
internal sealed record Dispatched(Outcome Outcome, string ContentType, byte[] Json);

/// <summary>Runs a bus command through its route, as the operator.</summary>
internal sealed class Dispatcher
{
    private static readonly JsonDocumentOptions Strict = new() { AllowDuplicateProperties = false };

    private readonly BusRoutes _busRoutes;
    private readonly IServiceProvider _services;
    private readonly ProblemMiddleware _pipeline;

    public Dispatcher(BusRoutes busRoutes, IServiceProvider services)
    {
        _busRoutes = busRoutes;
        _services = services;
        _pipeline = ActivatorUtilities.CreateInstance<ProblemMiddleware>(services, (RequestDelegate)RunAsync);
    }

    public bool Knows(string? type) => _busRoutes.ByType.ContainsKey(type ?? "");

    public bool IsQuery(string? type) => _busRoutes.ByType.GetValueOrDefault(type ?? "")?.Method == HttpMethods.Get;

    public async Task<Dispatched> DispatchAsync(Incoming command)
    {
        using var json = new MemoryStream();
        var http = new DefaultHttpContext { RequestServices = _services, Response = { Body = json } };
        http.Features.Set(command);
        await _pipeline.InvokeAsync(http);
        return new Dispatched(http.Features.GetRequiredFeature<Outcome>(), http.Response.ContentType!, json.ToArray());
    }

    /// <summary>Shares the fields out to the path, the query and the body.</summary>
    private static Problem? Bind(BusRoute busRoute, JsonElement fields, HttpRequest request)
    {
        if (fields.ValueKind != JsonValueKind.Object)
            return Invalid("The body must be a JSON object.");

        var query = new Dictionary<string, StringValues>(StringComparer.OrdinalIgnoreCase);
        request.Body = new MemoryStream();
        using var body = new Utf8JsonWriter(request.Body);
        body.WriteStartObject();
        foreach (var field in fields.EnumerateObject())
        {
            var text = field.Value.ValueKind is JsonValueKind.String or JsonValueKind.Number
                ? field.Value.ToString()
                : null;
            if (busRoute.Path.TryGetValue(field.Name, out var parameter))
            {
                request.RouteValues[parameter] = text;
            }
            else if (busRoute.Query.Contains(field.Name))
            {
                query[field.Name] =
                    field.Value.ValueKind == JsonValueKind.Null ? null : text ?? field.Value.GetRawText();
            }
            else if (busRoute.HasBody)
            {
                field.WriteTo(body);
            }
            else
            {
                return Invalid($"{Rules.Quote(field.Name)} is not a field of this request.");
            }
        }
        body.WriteEndObject();
        body.Flush();

        request.Method = busRoute.Method;
        request.Query = new QueryCollection(query);
        request.ContentType = "application/json";
        request.Body.Position = 0;
        return busRoute.Path.FirstOrDefault(field => request.RouteValues[field.Value] is null or "").Key is { } missing
            ? Invalid($"The body needs '{missing}', as a string.")
            : null;
    }

    private static Problem? Read(BusRoute busRoute, byte[] body, HttpRequest request)
    {
        try
        {
            using var document = JsonDocument.Parse(body.Length == 0 ? "{}"u8.ToArray() : body, Strict);
            return Bind(busRoute, document.RootElement, request);
        }
        catch (JsonException error)
        {
            return RequestJson.Explain(error);
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException)
        {
            return Invalid("The body is not valid UTF-8.");
        }
    }

    private static Problem Invalid(string detail) => new(ProblemCode.InvalidRequest, detail);

    private Task RunAsync(HttpContext http)
    {
        var command = http.Features.GetRequiredFeature<Incoming>();
        if (!_busRoutes.ByType.TryGetValue(command.Type ?? "", out var busRoute))
        {
            Outcome unknown = command.Type is null
                ? Invalid("Name the command in the AMQP property 'type', such as payment.send.")
                : new Problem(
                    ProblemCode.NotFound,
                    $"There is no command {Rules.Quote(command.Type)}. /asyncapi/v1.json lists them all."
                );
            return unknown.ExecuteAsync(http);
        }

        http.SetEndpoint(busRoute.Endpoint);
        var admission = Admission.Of(http)!;
        if (
            (
                command.Body.Length > admission.MaxBodyBytes
                    ? admission.TooLarge
                    : Rules.CheckKey(command.Key) ?? Read(busRoute, command.Body, http.Request)
            ) is
            { } problem
        )
        {
            return ((Outcome)problem).ExecuteAsync(http);
        }

        http.Features.Set(new Caller(Account: null, command.Key) { ReachesWallets = IsQuery(command.Type) });
        http.Features.Set<IHttpRequestBodyDetectionFeature>(new HasBody());
        return busRoute.Endpoint.RequestDelegate!(http);
    }

    private sealed class HasBody : IHttpRequestBodyDetectionFeature
    {
        public bool CanHaveBody => true;
    }
}
