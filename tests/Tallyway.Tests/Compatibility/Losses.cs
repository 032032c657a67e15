using System.Text.Json.Nodes;

namespace Tallyway.Tests.Compatibility;

/// <summary>Finds what a released JSON value had that the present one lacks. A new field is no loss.</summary>
internal static class Losses
{
    /// <summary>What the OpenAPI and AsyncAPI documents say to people. A field of such a name is not a text.</summary>
    private static readonly string[] Prose = ["description", "summary", "title", "version"];

    /// <summary>For answers and stored values, whose lists must keep their length and order.</summary>
    public static IEnumerable<string> InData(JsonNode? released, JsonNode? present, string path) =>
        (released, present) switch
        {
            (JsonObject old, JsonObject now) => InFields(old, now, path, InData),
            (JsonArray old, JsonArray now) when old.Count == now.Count => Enumerable
                .Range(0, old.Count)
                .SelectMany(index => InData(old[index], now[index], $"{path}[{index}]")),
            _ => InValue(released, present, path),
        };

    /// <summary>For descriptions of an interface, whose lists may grow and whose prose may change.</summary>
    public static IEnumerable<string> InDescription(JsonNode? released, JsonNode? present, string path) =>
        (released, present) switch
        {
            (JsonObject old, JsonObject now) => InFields(old.Where(field => !IsProse(field)), now, path, InDescription),
            (JsonArray old, JsonArray now) => old.Where(item =>
                    now.All(candidate => InDescription(item, candidate, path).Any())
                )
                .Select(item => $"{path} lacks {Show(item)}"),
            _ => InValue(released, present, path),
        };

    /// <summary>Unlike <c>Assert.Empty</c>, this shows each loss in full.</summary>
    public static void AssertNone(IEnumerable<string> losses)
    {
        var found = losses.Distinct().ToList();
        Assert.True(found.Count == 0, $"{found.Count} lost:\n{string.Join('\n', found.Take(30))}");
    }

    private static bool IsProse(KeyValuePair<string, JsonNode?> field) =>
        field.Value is JsonValue && Prose.Contains(field.Key);

    private static IEnumerable<string> InFields(
        IEnumerable<KeyValuePair<string, JsonNode?>> released,
        JsonObject present,
        string path,
        Func<JsonNode?, JsonNode?, string, IEnumerable<string>> compare
    ) =>
        released.SelectMany(field =>
            present.TryGetPropertyValue(field.Key, out var value)
                ? compare(field.Value, value, $"{path}.{field.Key}")
                : [$"{path}.{field.Key} is gone"]
        );

    private static IEnumerable<string> InValue(JsonNode? released, JsonNode? present, string path) =>
        JsonNode.DeepEquals(released, present) ? [] : [$"{path} was {Show(released)} and is {Show(present)}"];

    private static string Show(JsonNode? node) => node?.ToJsonString() ?? "null";
}
