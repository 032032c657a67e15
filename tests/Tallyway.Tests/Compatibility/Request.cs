using System.Text.Json.Nodes;

namespace Tallyway.Tests.Compatibility;

/// <param name="Token">Null for the operator's.</param>
internal sealed record Request(
    string Method,
    string Path,
    JsonNode? Body = null,
    string? Key = null,
    string? Token = null
)
{
    /// <summary>These follow the clock, the chain or the build, or are prose whose wording may change.</summary>
    private static readonly string[] PassingFields = ["block", "blockTime", "gas", "version", "detail"];

    public async Task<JsonNode> SendAsync(TestHub hub)
    {
        var answer = await hub.SendAsync(Method, Path, Body?.ToJsonString(), Token, Key);
        var isJson = answer.Response.Content.Headers.ContentType?.MediaType?.EndsWith("json", StringComparison.Ordinal);
        var body = isJson is true ? JsonNode.Parse(answer.Text) : JsonValue.Create(answer.Text);
        var outcome = new JsonObject { ["status"] = answer.Status };
        if (Method == "GET")
        {
            RemovePassingFields(body);
            outcome["body"] = body;
            return outcome;
        }

        // A repeat gets the present status of what the command made, which may change with time. Its id does not.
        outcome["replayed"] = answer.Response.Headers.Contains("Idempotent-Replayed");
        outcome["id"] = body?["id"]?.DeepClone();
        return outcome;
    }

    private static void RemovePassingFields(JsonNode? node)
    {
        if (node is JsonArray items)
        {
            foreach (var item in items)
                RemovePassingFields(item);
        }
        if (node is JsonObject fields)
        {
            foreach (var name in PassingFields)
                fields.Remove(name);
            foreach (var (_, value) in fields)
                RemovePassingFields(value);
        }
    }
}

/// <summary>A request, and what a release answered to it.</summary>
internal sealed record Exchange(Request Request, JsonNode Answer);
