using System.Text.Json.Nodes;

namespace Tallyway.Tests.Compatibility;

/// <summary>
/// An OpenAPI document can grow and still break its callers: by a parameter or field that they must send.
/// </summary>
internal static class RequiredInputs
{
    private const string Schemas = "#/components/schemas/";

    public static IEnumerable<string> AddedSince(JsonNode released, JsonNode present) =>
        from path in released["paths"]!.AsObject()
        from operation in path.Value!.AsObject()
        let before = Of(operation.Value, released)
        let now = Of(present["paths"]?[path.Key]?[operation.Key], present)
        from input in now.Except(before)
        let owner = input[..input.LastIndexOf('.')]
        where before.Contains($"{owner}.")
        select $"{operation.Key} {path.Key} now needs {input}";

    /// <summary>
    /// Each required input as <c>owner.name</c>, and each owner as <c>owner.</c>. A new optional object may have
    /// required fields, so only the owners that the release had count.
    /// </summary>
    private static HashSet<string> Of(JsonNode? operation, JsonNode document)
    {
        HashSet<string> inputs = ["request."];
        foreach (var parameter in operation?["parameters"]?.AsArray() ?? [])
        {
            if ((bool?)parameter?["required"] is true)
                inputs.Add($"request.{parameter!["name"]}");
        }
        if ((bool?)operation?["requestBody"]?["required"] is true)
            inputs.Add("request.body");
        AddFields(operation?["requestBody"], document, inputs);
        return inputs;
    }

    private static void AddFields(JsonNode? node, JsonNode document, HashSet<string> inputs)
    {
        foreach (var name in SchemasNamedIn(node))
        {
            var schema = document["components"]?["schemas"]?[name];
            if (!inputs.Add($"{name}."))
                continue;
            inputs.UnionWith((schema?["required"]?.AsArray() ?? []).Select(field => $"{name}.{field}"));
            AddFields(schema, document, inputs);
        }
    }

    private static IEnumerable<string> SchemasNamedIn(JsonNode? node) =>
        node switch
        {
            JsonObject fields when fields["$ref"] is JsonValue link => [link.ToString().Replace(Schemas, "")],
            JsonObject fields => fields.SelectMany(field => SchemasNamedIn(field.Value)),
            JsonArray items => items.SelectMany(SchemasNamedIn),
            _ => [],
        };
}
