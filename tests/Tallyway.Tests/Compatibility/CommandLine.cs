using System.Text.RegularExpressions;

namespace Tallyway.Tests.Compatibility;

/// <param name="Arguments">How many words it takes after the verb, at most.</param>
/// <param name="Options">Each flag, and each choice that its help lists as <c>--flag=choice</c>.</param>
/// <param name="RequiredOptions">The flags that it cannot do without.</param>
internal sealed record VerbHelp(int RequiredArguments, int Arguments, string[] Options, string[] RequiredOptions);

/// <summary>Reads the verbs and flags of a <c>tally</c> from its help.</summary>
internal static partial class CommandLine
{
    public static async Task<SortedDictionary<string, VerbHelp>> DescribeAsync(IReadOnlyList<string> program)
    {
        var verbs = new SortedDictionary<string, VerbHelp>(StringComparer.Ordinal);
        var unread = new Queue<string[]>([
            [],
        ]);
        while (unread.TryDequeue(out var verb))
        {
            var help = (await Programs.RunAsync([.. program, .. verb, "--help"])).Succeeded().Out;
            verbs[string.Join(' ', ["tally", .. verb])] = Describe(help);
            foreach (var command in FirstColumn(help, "Commands"))
                unread.Enqueue([.. verb, command.Split(' ', ',')[0]]);
        }
        return verbs;
    }

    private static VerbHelp Describe(string help)
    {
        var usage = FirstColumn(help, "Usage").Single();
        var arguments = usage.Split(' ').Where(word => word.Contains('<')).ToList();
        var options = FirstColumn(help, "Options");
        return new VerbHelp(
            RequiredArguments: arguments.Count(argument => argument.StartsWith('<')),
            Arguments: arguments.Count,
            Options: [.. options.SelectMany(FlagsOf), .. options.SelectMany(ChoicesOf)],
            RequiredOptions: [.. options.Where(option => option.Contains("(REQUIRED)")).SelectMany(FlagsOf)]
        );
    }

    private static IEnumerable<string> FlagsOf(string option) =>
        option.Split(' ', ',').Where(word => word.StartsWith('-'));

    private static IEnumerable<string> ChoicesOf(string option) =>
        Choices()
            .Match(option)
            .Groups["choices"]
            .Value.Split('|', StringSplitOptions.RemoveEmptyEntries)
            .Select(choice => $"{FlagsOf(option).Last()}={choice}");

    /// <summary>A section runs to the next empty line, and two spaces end its first column.</summary>
    private static List<string> FirstColumn(string help, string section) =>
        [
            .. help.Split('\n')
                .SkipWhile(line => line != $"{section}:")
                .Skip(1)
                .TakeWhile(line => line.Length > 0)
                .Select(line => line[2..].Split("  ")[0])
                .Where(cell => cell.Length > 0),
        ];

    [GeneratedRegex(@"<(?<choices>.+\|.+)>")]
    private static partial Regex Choices();
}
