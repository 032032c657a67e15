using System.CommandLine;

namespace Tallyway.Tally.Files;

/// <summary>The options of every command that reads CSV.</summary>
internal static class CsvOptions
{
    public static Option<string?> Encoding { get; } =
        Verb.Text(
            "--encoding",
            "NAME",
            "The file's encoding, such as windows-1252. UTF-8 and UTF-16 are recognised without it."
        );

    public static Option<string?> Decimal { get; } =
        Verb.Text("--decimal", "point|comma", "The file's decimal mark, for a file in which 1.234 could mean either.")
            .AcceptOnlyFromAmong("point", "comma");

    public static CsvSource Source(Session session, string path) =>
        CsvSource.Open(path, session.Get(Encoding), CsvSource.MarkNamed(session.Get(Decimal))) with
        {
            Note = Output.Note,
        };
}
