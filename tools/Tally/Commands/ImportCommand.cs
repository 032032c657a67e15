using System.CommandLine;
using Tallyway.Tally.Files;

namespace Tallyway.Tally.Commands;

internal static class ImportCommand
{
    public static Command Create()
    {
        var file = Verb.Word(
            "file",
            "CSV with the columns account, peer, credit_granted, credit_received and balance."
        );
        var overLimit = Verb.Flag("--allow-over-limit", "Take lines whose debt exceeds their credit.");
        return new Command(
            "import",
            "Load lines from CSV, all or none, and create the accounts that are missing. "
                + "A positive balance is owed to the account."
        )
        {
            file,
            Verb.Asset,
            overLimit,
            CsvOptions.Encoding,
            CsvOptions.Decimal,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            var lines = LinesFile.Read(CsvOptions.Source(session, session.Get(file)), asset, session.Get(overLimit));
            var result = await ImportAsync(session.Hub, asset, lines, session.Get(overLimit));
            session.Output.Result(
                result,
                $"Opened {Counted(result.LinesOpened, "line")} in {asset.Code} and created "
                    + $"{Counted(result.AccountsCreated, "account")}."
                    + (result.LinesUnchanged > 0 ? $" {result.LinesUnchanged:N0} lines were there already." : "")
                    + (
                        result.AccountsCreated > 0
                            ? "\nThe new accounts have no token yet: 'tally account rotate-token NAME' makes one."
                            : ""
                    )
            );
        });
    }

    public static async Task<ImportResult> ImportAsync(
        TallyClient hub,
        Asset asset,
        LinesFile file,
        bool allowOverLimit
    )
    {
        using var progress = new Progress($"Importing {file.Rows.Count:N0} lines");
        try
        {
            return await hub.ImportAsync(
                asset.Code,
                new LineImport([.. file.Rows.Select(row => row.Line)], allowOverLimit)
            );
        }
        catch (TallyException refused) when (refused.Problem.Row is { } row)
        {
            throw CsvSource.Refusal(file.Name, file.Rows[row].Number, refused.Problem.Detail, refused.Problem.Code);
        }
    }

    private static string Counted(int count, string noun) => $"{count:N0} {noun}{(count == 1 ? "" : "s")}";
}
