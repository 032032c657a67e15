using System.CommandLine;

namespace Tallyway.Tally.Files;

/// <summary>The options of every command that reads CSV or a workbook.</summary>
internal static class InputOptions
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

    public static Option<string?> Dates { get; } =
        Verb.Text("--dates", "dmy|mdy", "The order of day and month, for a file in which 01/02 could mean either.")
            .AcceptOnlyFromAmong("dmy", "mdy");

    public static Option<string?> Columns { get; } =
        Verb.Text(
            "--columns",
            "LIST",
            "The file's own titles, as in amount=Total,memo=Text. Without a header, all columns in order, "
                + "as in from,to,,amount."
        );

    public static Option<string?> Sheet { get; } =
        Verb.Text("--sheet", "NAME", "The sheet of a workbook that has several.");

    public static InputFile Open(Session session, string path) =>
        InputFile.Open(
            path,
            new ReadingOptions
            {
                Encoding = session.Get(Encoding),
                DecimalMark = ReadingOptions.MarkNamed(session.Get(Decimal)),
                DateOrder = ReadingOptions.OrderNamed(session.Get(Dates)),
                Columns = session.Get(Columns),
                Sheet = session.Get(Sheet),
                Note = Output.Note,
            }
        );
}
