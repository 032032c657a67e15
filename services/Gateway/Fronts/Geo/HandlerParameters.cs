using System.Text.Json;

namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>
/// The handler's manual does not say where a parameter goes, so it is taken from the path, the query, a form or JSON.
/// </summary>
internal sealed class HandlerParameters(ILookup<string, string?> values)
{
    public Amount? Amount => Primitives.Amount.TryParse(this["amount"], out var amount) ? amount : (Amount?)null;

    public string? this[string name] =>
        values[name].Distinct().ToList() switch
        {
            [] => null,
            [var only] => only,
            _ => throw new BadHttpRequestException($"The parameter \"given {name}\" has two values."),
        };

    public static async ValueTask<HandlerParameters?> BindAsync(HttpContext http)
    {
        var request = http.Request;
        try
        {
            var named = request.HasFormContentType
                ? request.Query.Concat(await request.ReadFormAsync())
                : request.Query;
            var json =
                request.HasJsonContentType() && request.ContentLength != 0
                    ? await request.ReadFromJsonAsync<Dictionary<string, JsonElement>>()
                    : null;
            return new HandlerParameters(
                named
                    .SelectMany(field => field.Value, (field, value) => (field.Key, value))
                    .Concat(request.RouteValues.Select(field => (field.Key, value: field.Value?.ToString())))
                    .Concat(
                        (json ?? []).Select(field =>
                            (
                                field.Key,
                                value: field.Value.ValueKind == JsonValueKind.Null ? null : field.Value.ToString()
                            )
                        )
                    )
                    .ToLookup(field => field.Key, field => field.value, StringComparer.OrdinalIgnoreCase)
            );
        }
        catch (Exception error) when (error is JsonException or InvalidDataException or InvalidOperationException)
        {
            throw new BadHttpRequestException("The request is malformed.", error);
        }
    }
}
