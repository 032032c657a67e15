using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class ExportCommand
{
    public const string AccountsFile = "accounts.csv";
    public const string LinesFile = "lines.csv";

    private const string OtherLinesFile = "other-lines.csv";
    private const string PaymentsFile = "payments.csv";
    private const string JournalFile = "books.journal";

    public static Command Create()
    {
        var folder = Verb.Word("folder", "A new folder. 'tally import FOLDER' reads its accounts and lines back.");
        return new Command("export", "Write an asset's accounts, lines and payments as CSV, and its books for hledger.")
        {
            folder,
            Verb.Asset,
        }.Does(session => RunAsync(session, Path.TrimEndingDirectorySeparator(session.Get(folder))));
    }

    private static async Task RunAsync(Session session, string folder)
    {
        if (Path.Exists(folder))
            throw new UserError($"{folder} exists. Name a new folder for the export.");

        // An export that broke off must not pass for a whole one.
        var asset = await session.AssetAsync();
        var draft = Directory.CreateDirectory($"{folder}.{Environment.ProcessId}.partial").FullName;
        try
        {
            using (new Progress($"Exporting {asset.Code}"))
                await WriteAsync(session.Hub, asset.Code, draft);
            Directory.Move(draft, folder);
        }
        finally
        {
            if (Directory.Exists(draft))
                Directory.Delete(draft, recursive: true);
        }

        string[] files = [AccountsFile, LinesFile, OtherLinesFile, PaymentsFile, JournalFile];
        session.Output.Result(new { folder, files }, $"Wrote {string.Join(", ", files)} to {folder}.");
        var others = File.ReadLines(Path.Combine(folder, OtherLinesFile)).Count() - 1;
        if (others > 0)
        {
            Output.Note(
                $"{OtherLinesFile} has {Output.Counted(others, "line")} of wallets or to other hubs. "
                    + "No import can open "
                    + "those, so the balances that it reads back lack them."
            );
        }
    }

    /// <summary>Lines come before accounts, so that an account which joins meanwhile has its display name.</summary>
    private static async Task WriteAsync(TallyClient hub, string asset, string folder)
    {
        await SaveAsync(LinesFile, file => hub.ExportAsync(asset, ExportPart.Lines, file));
        await SaveAsync(OtherLinesFile, file => hub.ExportAsync(asset, ExportPart.OtherLines, file));
        await SaveAsync(AccountsFile, file => hub.ExportAsync(asset, ExportPart.Accounts, file));
        await SaveAsync(JournalFile, file => hub.ExportAsync(asset, ExportPart.Journal, file));
        await SaveAsync(PaymentsFile, file => hub.ExportPaymentsAsync(new PaymentQuery { Asset = asset }, file));

        async Task SaveAsync(string name, Func<Stream, Task> download)
        {
            await using var file = File.Create(Path.Combine(folder, name));
            await download(file);
        }
    }
}
