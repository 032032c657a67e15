using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Text.RegularExpressions;

namespace Tallyway.Tests.Compatibility;

/// <summary>
/// Finds the settings that a build reads: the string literals that are a <c>TALLY_</c> name and no more.
/// </summary>
internal static partial class SettingNames
{
    public static List<string> In(IReadOnlyList<string> program)
    {
        var tally = program[^1];
        var libraries = Directory.GetFiles(Path.GetDirectoryName(tally)!, "Tallyway.*.dll");
        var names = libraries.Append(tally).SelectMany(LiteralsIn).Where(literal => Name().IsMatch(literal));
        return [.. names.Distinct().Order(StringComparer.Ordinal)];
    }

    private static IEnumerable<string> LiteralsIn(string assembly)
    {
        using var file = new PEReader(File.OpenRead(assembly));
        var metadata = file.GetMetadataReader();
        var literal = metadata.GetNextHandle(default(UserStringHandle));
        for (; !literal.IsNil; literal = metadata.GetNextHandle(literal))
            yield return metadata.GetUserString(literal);
    }

    [GeneratedRegex("^TALLY_[A-Z0-9_]+$")]
    private static partial Regex Name();
}
