using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Client;

/// <summary>One page of a list.</summary>
/// <param name="Next">Pass it as <c>after</c> to get the next page. Null on the last.</param>
public sealed record Page<T>(IReadOnlyList<T> Items, string? Next);

/// <summary>An error, in the form of RFC 9457.</summary>
/// <param name="Code">Stable, for programs to match on.</param>
/// <param name="Detail">For people. Its wording may change.</param>
public sealed record ApiProblem(int Status, string Title, string Code, string Detail)
{
    /// <summary>The payment that failed, if one was made.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Payment? Payment { get; init; }

    /// <summary>For a lack of capacity, the most that would have gone through.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public Amount? Sendable { get; init; }

    /// <summary>For an import, the index of the line at fault, from 0.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? Row { get; init; }
}

/// <param name="Account">The account whose token was presented, or null for the operator.</param>
/// <param name="Key">What other hubs know it by.</param>
/// <param name="TraceUrl">With a payment's <c>traceId</c> after it, where its trace can be seen.</param>
public sealed record HubInfo(string Name, string Version, string? Account, string Key, string? TraceUrl = null);

/// <param name="Passed">True when no asset has a fault.</param>
public sealed record Audit(bool Passed, IReadOnlyList<AssetAudit> Assets);

/// <param name="Payments">How many payments the journal has booked.</param>
/// <param name="Debt">The sum of all debts.</param>
public sealed record AssetAudit(
    string Asset,
    long Events,
    int Lines,
    long Payments,
    Balance Debt,
    IReadOnlyList<string> Faults
);

/// <summary>The JSON form of the API.</summary>
public static class TallyJson
{
    public static JsonSerializerOptions Options { get; } =
        Configure(new JsonSerializerOptions(JsonSerializerDefaults.Web));

    public static JsonSerializerOptions Configure(JsonSerializerOptions options)
    {
        options.NumberHandling = JsonNumberHandling.Strict;
        options.Converters.Add(new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower, allowIntegerValues: false));
        return options;
    }
}
