using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json;
using Spectre.Console;

namespace Tallyway.Tally.Cli;

/// <summary>A column of a table. Numbers stand to the right.</summary>
internal sealed record Column<T>(string Title, Func<T, object?> Cell, bool IsNumber = false);

/// <summary>Results go to standard output, as JSON or for people. Notes and errors go to standard error.</summary>
internal sealed class Output(bool json)
{
    private static readonly JsonSerializerOptions Json = new(TallyJson.Options)
    {
        WriteIndented = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public static void Note(string text) => Console.Error.WriteLine(Tame(text));

    public static void Say(string text = "") => Console.WriteLine(Tame(text));

    public static string Counted(int count, string noun) => $"{count:N0} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>What something waits for, with the deadline if it has one.</summary>
    public static string Until(string? what, DateTimeOffset? deadline) =>
        deadline is null ? $"{what}" : $"{what}, until {deadline:u}";

    public static void Table<T>(IEnumerable<T> rows, params Column<T>[] columns)
    {
        var table = new Table().Border(TableBorder.None);
        foreach (var column in columns)
        {
            var title = new Text(column.Title, new Style(decoration: Decoration.Bold));
            table.AddColumn(
                new TableColumn(title)
                {
                    Alignment = column.IsNumber ? Justify.Right : Justify.Left,
                    NoWrap = column.IsNumber,
                }.PadRight(2)
            );
        }
        foreach (var row in rows)
            table.AddRow(columns.Select(column => new Text(Tame(Show(column.Cell(row))).ReplaceLineEndings(" "))));

        var console = AnsiConsole.Create(new AnsiConsoleSettings { Enrichment = { UseDefaultEnrichers = false } });
        if (Console.IsOutputRedirected || console.Profile.Width <= 0)
            console.Profile.Width = 2_000;
        console.Write(table);
    }

    public void Result(object result, Action forPeople)
    {
        if (json)
            Console.WriteLine(JsonSerializer.Serialize(result, Json));
        else
            forPeople();
    }

    public void Result(object result, string forPeople) => Result(result, () => Say(forPeople));

    public void List<T>(Page<T> page, string ifEmpty, params Column<T>[] columns) => Result(page, () =>
        {
            if (page.Items.Count == 0)
                Say(ifEmpty);
            else
                Table(page.Items, columns);
            if (page.Next is { } next)
                Note($"There is more: add --after '{next}'.");
        });

    public void Fail(Problem problem)
    {
        if (json)
            Console.WriteLine(JsonSerializer.Serialize(problem, Json));
        Note($"error: {problem.Detail}");
    }

    private static string Show(object? cell) =>
        cell switch
        {
            bool yes => yes ? "yes" : "no",
            DateTimeOffset time => time.UtcDateTime.ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture),
            Enum word => JsonNamingPolicy.SnakeCaseLower.ConvertName(word.ToString()).Replace('_', ' '),
            _ => Convert.ToString(cell, CultureInfo.InvariantCulture) ?? "",
        };

    /// <summary>Other people's text must not be able to steer the terminal, or turn the rest of a row around.</summary>
    private static string Tame(string text) =>
        string.Concat(
            text.Select(c =>
                (char.IsControl(c) && c != '\n') || c is (>= '\u202A' and <= '\u202E') or (>= '\u2066' and <= '\u2069')
                    ? ' '
                    : c
            )
        );
}
