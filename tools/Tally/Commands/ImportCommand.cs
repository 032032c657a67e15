using System.CommandLine;
using Tallyway.Tally.Files;

namespace Tallyway.Tally.Commands;

internal static class ImportCommand
{
    /// <summary>So many rows of an export fit one request, however long their amounts are.</summary>
    private const int RowsPerPart = 50_000;

    private static readonly Argument<string> Source = Verb.Word(
        "file",
        "CSV or .xlsx of debts (debtor, creditor, amount), of lines (account, peer, credit_granted, credit_received, "
            + "balance) or of accounts (name, display_name). Or the folder that 'tally export' wrote."
    );
    private static readonly Option<bool> OverLimit = Verb.Flag(
        "--allow-over-limit",
        "Take lines whose debt exceeds their credit."
    );
    private static readonly Option<bool> DryRun = Verb.Flag("--dry-run", "Show what would happen, and change nothing.");
    private static readonly Option<string?> Batch = Verb.Text(
        "--batch",
        "NAME",
        "Add debts anew that equal earlier ones. Each name, such as 2027-01, adds a debt once."
    );
    private static readonly Option<bool> AsRepeats = Verb.Flag(
        "--as-repeats",
        "Take debts without invoice or date that equal earlier ones for those, and add only the rest."
    );

    public static Command Create() =>
        new Command(
            "import",
            "Load debts, lines or accounts from a file, all or none, and create the accounts that are missing. "
                + "A line's positive balance is owed to the account."
        )
        {
            Source,
            Verb.Asset,
            DryRun,
            Batch,
            AsRepeats,
            OverLimit,
            InputOptions.Columns,
            InputOptions.Sheet,
            InputOptions.Encoding,
            InputOptions.Decimal,
            InputOptions.Dates,
        }.Does(RunAsync);

    private static async Task RunAsync(Session session)
    {
        var path = session.Get(Source);
        if (Directory.Exists(path))
        {
            var whole = await ImportExportAsync(session, path);
            ImportSummary.OfLines(session.Output, whole, await session.AssetAsync());
            return;
        }

        var file = await ReadAsync(session, path, isExport: false);
        var result = await SendAsync(session, file);
        if (file is DebtsFile debts)
            ImportSummary.OfDebts(session.Output, result, debts);
        else if (file is LinesFile)
            ImportSummary.OfLines(session.Output, result, await session.AssetAsync());
        else
            ImportSummary.OfAccounts(session.Output, result);
    }

    /// <summary>Each part is all or none, and a second run completes the rest.</summary>
    private static async Task<ImportResult> ImportExportAsync(Session session, string folder)
    {
        var accounts =
            await ReadAsync(session, Path.Combine(folder, ExportCommand.AccountsFile), isExport: true) as AccountsFile;
        var lines =
            await ReadAsync(session, Path.Combine(folder, ExportCommand.LinesFile), isExport: true) as LinesFile;
        if (accounts is null || lines is null)
            throw new UserError($"{folder} is not a folder that 'tally export' wrote.");

        var whole = new ImportResult(LinesOpened: 0, LinesUnchanged: 0, AccountsCreated: 0)
        {
            DryRun = session.Get(DryRun),
        };
        foreach (var rows in accounts.Rows.Chunk(RowsPerPart))
        {
            var part = await SendAsync(session, accounts with { Rows = rows });
            whole = whole with
            {
                AccountsCreated = whole.AccountsCreated + part.AccountsCreated,
                LookAlikes = [.. whole.LookAlikes ?? [], .. part.LookAlikes ?? []],
            };
        }
        foreach (var rows in lines.Rows.Chunk(RowsPerPart))
        {
            var part = await SendAsync(session, lines with { Rows = rows });
            whole = whole with
            {
                LinesOpened = whole.LinesOpened + part.LinesOpened,
                LinesUnchanged = whole.LinesUnchanged + part.LinesUnchanged,
            };
        }
        return whole;
    }

    private static async Task<ImportFile> ReadAsync(Session session, string path, bool isExport)
    {
        using var input = InputOptions.Open(session, path);
        return await ImportFile.ReadAsync(input, session.AssetAsync, session.Get(OverLimit), isExport);
    }

    private static async Task<ImportResult> SendAsync(Session session, ImportFile file)
    {
        using var progress = new Progress($"Importing {file.Name}");
        var isDryRun = session.Get(DryRun);
        try
        {
            return file switch
            {
                AccountsFile accounts => await session.Hub.ImportAccountsAsync(
                    accounts.ToImport() with
                    {
                        DryRun = isDryRun,
                    }
                ),
                LinesFile lines => await session.Hub.ImportAsync(
                    (await session.AssetAsync()).Code,
                    lines.ToImport() with
                    {
                        DryRun = isDryRun,
                    }
                ),
                DebtsFile debts => await session.Hub.ImportDebtsAsync(
                    debts.Asset.Code,
                    debts.ToImport() with
                    {
                        Batch = session.Get(Batch),
                        AsRepeats = session.Get(AsRepeats),
                        DryRun = isDryRun,
                    }
                ),
                _ => throw new InvalidOperationException($"{file.GetType().Name} cannot be imported."),
            };
        }
        catch (TallyException refused) when (refused.Problem.Row is { } row)
        {
            throw file.Refusal(row, refused.Problem);
        }
    }
}
