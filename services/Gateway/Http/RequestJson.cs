using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.RegularExpressions;

namespace Tallyway.Gateway.Http;

/// <summary>
/// Reads requests strictly. With money, a misspelt or doubled field must not quietly mean something else.
/// </summary>
internal static partial class RequestJson
{
    public static JsonSerializerOptions Options { get; } =
        Configure(new JsonSerializerOptions(JsonSerializerDefaults.Web));

    public static JsonSerializerOptions Configure(JsonSerializerOptions options)
    {
        options.UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow;
        options.AllowDuplicateProperties = false;
        options.RespectNullableAnnotations = true;
        options.RespectRequiredConstructorParameters = true;
        options.Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping;
        return Api.TallyJson.Configure(options);
    }

    /// <summary>The parser's complaint in the caller's terms, without the names of our types.</summary>
    public static Problem Explain(JsonException error)
    {
        var field = error.Path is { Length: > 2 } path ? Rules.Quote(path[2..]) : "The body";
        if (error is AmountJsonException)
            return new Problem(ProblemCode.InvalidAmount, $"{field} is wrong. {error.Message}");
        var detail = error.Message switch
        {
            var text when text.Contains("could not be mapped", StringComparison.Ordinal) =>
                $"{field} is not a field of this request.",
            var text when MissingFields().Match(text) is { Success: true } missing =>
                $"{field} lacks {missing.Groups[1].Value}.",
            var text when text.Contains("doesn't allow", StringComparison.Ordinal) => $"{field} cannot be null.",
            var text when text.Contains("Duplicate", StringComparison.Ordinal) => $"{field} has a field twice.",
            var text when text.Contains("could not be converted", StringComparison.Ordinal) =>
                $"{field} has a value of the wrong type.",
            _ => $"The body is not valid JSON, at byte {error.BytePositionInLine + 1} of line {error.LineNumber + 1}.",
        };
        return new Problem(ProblemCode.InvalidRequest, detail);
    }

    [GeneratedRegex("missing required properties[^:]*: (.*)\\.")]
    private static partial Regex MissingFields();
}
