using System.ComponentModel;
using Tallyway.Csv;
using Tallyway.Gateway.Assets;

namespace Tallyway.Gateway.Imports;

/// <summary>The options of <c>tally import</c>, as query parameters.</summary>
internal sealed record FileParameters(
    string? Encoding,
    [property: Description("point or comma.")] string? Decimal,
    [property: Description("dmy or mdy.")] string? Dates,
    string? Columns,
    string? Sheet,
    string? Batch,
    bool? AllowOverLimit,
    bool? AsRepeats,
    bool? DryRun
);

/// <summary>An import from a file as it was saved. It is read as <c>tally import</c> reads one.</summary>
internal sealed class FileImport(Resolver resolver, LineImport lines, DebtImport debts, AccountImport accounts)
{
    public async Task<Outcome> RunAsync(Caller caller, string asset, Stream body, FileParameters given)
    {
        if ((await resolver.AssetAsync(asset)).IsRefused(out var found, out var problem))
            return problem;

        using var bytes = new MemoryStream();
        await body.CopyToAsync(bytes);
        try
        {
            var notes = new List<string>();
            using var input = new InputFile("The file", bytes, OptionsOf(given) with { Note = notes.Add });
            var file = await ImportFile.ReadAsync(
                input,
                () => Task.FromResult(AssetOperations.View(found)),
                given.AllowOverLimit is true
            );
            var outcome = await SubmitAsync(caller, asset, file, given);
            return outcome.Body switch
            {
                Api.ApiProblem { Row: { } row } refused => InParameters(file.Refusal(row, refused)),
                Api.ImportResult result when notes.Count > 0 => outcome with { Body = result with { Notes = notes } },
                _ => outcome,
            };
        }
        catch (CsvException unread)
        {
            return InParameters(unread);
        }
    }

    private static ReadingOptions OptionsOf(FileParameters given) =>
        new()
        {
            Encoding = given.Encoding,
            DecimalMark = ReadingOptions.MarkNamed(given.Decimal),
            DateOrder = ReadingOptions.OrderNamed(given.Dates),
            Columns = given.Columns,
            Sheet = given.Sheet,
        };

    /// <summary>The reader gives its advice in the options of the command line, which are parameters here.</summary>
    private static Problem InParameters(CsvException refusal)
    {
        var advice = refusal
            .Message.Replace("--allow-over-limit", "allowOverLimit=true")
            .Replace("--as-repeats", "asRepeats=true");
        foreach (var option in new[] { "encoding", "decimal", "dates", "columns", "sheet", "batch" })
            advice = advice.Replace($"--{option} ", $"{option}=");
        return refusal.Problem with { Detail = advice };
    }

    private Task<Outcome> SubmitAsync(Caller caller, string asset, ImportFile file, FileParameters given)
    {
        var isDryRun = given.DryRun is true;
        return file switch
        {
            LinesFile read => lines.RunAsync(caller, asset, read.ToImport() with { DryRun = isDryRun }),
            AccountsFile read => accounts.RunAsync(caller, read.ToImport() with { DryRun = isDryRun }),
            DebtsFile read => debts.RunAsync(
                caller,
                asset,
                read.ToImport() with
                {
                    Batch = given.Batch,
                    AsRepeats = given.AsRepeats is true,
                    DryRun = isDryRun,
                }
            ),
            _ => throw new InvalidOperationException($"{file.GetType().Name} cannot be imported."),
        };
    }
}
