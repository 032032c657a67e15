using System.Text.Json;

namespace Tallyway.Tally.Files;

/// <summary>
/// JSON files that people edit or pass around: in any Unicode encoding, with comments and trailing commas.
/// </summary>
internal static class SmallFile
{
    private const int MaxBytes = 1 << 20;

    public static string Read(string path) =>
        new FileInfo(path) switch
        {
            { Exists: false } => throw new UserError($"There is no file {path}."),
            { Length: > MaxBytes } => throw new UserError(
                $"{path} is larger than {MaxBytes >> 20} MB.",
                ProblemCode.TooLarge
            ),
            _ => File.ReadAllText(path),
        };

    public static JsonSerializerOptions Json(JsonSerializerOptions basis) =>
        new(basis)
        {
            AllowTrailingCommas = true,
            ReadCommentHandling = JsonCommentHandling.Skip,
            AllowDuplicateProperties = false,
        };
}
