using System.Text;
using System.Text.RegularExpressions;

namespace Tallyway.Tests.Fuzzing;

/// <summary>Spoils good input a little, since a parser turns pure noise away at its first byte.</summary>
internal static partial class Mutations
{
    private static readonly string[] Values =
    [
        "",
        "null",
        "true",
        "0",
        "-1",
        "1.5",
        "1e400",
        "2147483648",
        "9223372036854775807",
        "18446744073709551616",
        new('9', 78),
        $"\"{new string('9', 78)}\"",
        "\"\"",
        "\"0\"",
        "\"-1\"",
        "\"0x\"",
        "\"@\"",
        "\"a@b@c\"",
        "\"\\u0000\"",
        "\"\\ud800\"",
        "\"١٢\"",
        "[]",
        "[null]",
        "[[]]",
        "{}",
        $"\"{new string('a', 600)}\"",
    ];

    public static byte[] Of(string sample, Random random)
    {
        for (var edits = random.Next(1, 3); edits > 0 && Value().Matches(sample) is { Count: > 0 } values; edits--)
        {
            var spot = values[random.Next(values.Count)];
            sample = sample
                .Remove(spot.Index, spot.Length)
                .Insert(
                    spot.Index,
                    random.Next(4) > 0 ? Values[random.Next(Values.Length)] : values[random.Next(values.Count)].Value
                );
        }

        var bytes = Encoding.UTF8.GetBytes(sample);
        var at = random.Next(bytes.Length);
        return random.Next(12) switch
        {
            0 => bytes[..at],
            1 => [.. bytes[..at], (byte)random.Next(256), .. bytes[at..]],
            2 => [.. bytes[..at], .. bytes[random.Next(at)..]],
            _ => bytes,
        };
    }

    /// <summary>A JSON value that is no field's name, a list without lists in it, or a word of plain text.</summary>
    [GeneratedRegex("""(?<=[:,\[]) ?("[^"]*"(?!:)|[-\w.]+|\[[^\[\]]*\])|(?<=^|\t)[^\t{]+""")]
    private static partial Regex Value();
}
