using System.CommandLine;
using Tallyway.Bookkeeping;
using Tallyway.Csv.Reports;
using Tallyway.Tally.Files;

namespace Tallyway.Tally.Commands;

/// <summary>Clearing on a hub or on a file, and its reports.</summary>
internal static class ClearingCommands
{
    private const int DebtsShown = 20;

    private static readonly Option<string[]> Out = new("--out", "--report")
    {
        Description = ReportFiles.Help,
        HelpName = "FILE",
    };

    public static Command Clear()
    {
        var dryRun = Verb.Flag("--dry-run", "Show what would be cleared, and change nothing.");
        return new Command("clear", "Cancel as much debt as runs in circles. No account's total changes.")
        {
            Verb.Asset,
            dryRun,
            Out,
            Verb.Key,
        }.Does(session => ClearAsync(session, session.Get(dryRun)));
    }

    public static Command Clearings()
    {
        var id = new Argument<long?>("id") { Description = "Show this one's report.", Arity = ArgumentArity.ZeroOrOne };
        return new Command("clearings", "List the clearings, newest first, or get the report of one.")
        {
            id,
            Verb.Asset,
            Out,
            Verb.Limit,
            Verb.After,
        }.Does(session => session.Get(id) is { } one ? ShowPastAsync(session, one) : ListAsync(session));
    }

    public static Command Net()
    {
        var file = Verb.Word(
            "file",
            "CSV or .xlsx with the columns debtor, creditor and amount, and optionally invoice, date and memo."
        );
        var asset = Verb.Text("--asset", "CODE", "The currency, for the report. [default: what the file names]");
        var decimals = new Option<int?>("--decimals")
        {
            Description = "Digits after the point. [default: the most that the file has]",
            HelpName = "N",
        };
        return new Command("net", "Set off the debts in a file as far as they go. It needs no hub.")
        {
            file,
            Out,
            asset,
            decimals,
            InputOptions.Columns,
            InputOptions.Sheet,
            InputOptions.Encoding,
            InputOptions.Decimal,
            InputOptions.Dates,
        }.Does(session =>
        {
            NetFile(session, session.Get(file), session.Get(asset), session.Get(decimals));
            return Task.CompletedTask;
        });
    }

    private static async Task ClearAsync(Session session, bool dryRun)
    {
        var asset = await session.AssetAsync();
        using var files = new ReportFiles(session.Get(Out));
        Clearing clearing;
        using (new Progress("Clearing"))
            clearing = await session.Hub.ClearAsync(asset.Code, dryRun, session.Get(Verb.Key));
        session.Output.Result(clearing, SummaryOf(clearing, asset));
        if (session.Get(Verb.Json) && !files.AreWanted)
            return;

        var report = clearing is { Id: null, DryRun: false }
            ? SetOffReports.Of(asset, setOffs: [], new Dictionary<string, string>())
            : await session.Hub.GetSetOffReportAsync(asset.Code, clearing.Id);
        var isWritten = files.AreWanted;
        files.Write(report);
        if (session.Get(Verb.Json))
            return;

        if (report.SetOff > clearing.Cleared)
        {
            Output.Say(
                "Debts that two accounts have to each other add "
                    + $"{asset.WithCode(report.SetOff - clearing.Cleared)} to the report."
            );
        }
        ShowDebts(report);
        if (clearing.Id is { } id && !isWritten)
            Output.Say($"For the report, run 'tally clearings {id} --asset {asset.Code} --out FILE'.");
    }

    private static string SummaryOf(Clearing clearing, Asset asset)
    {
        if (clearing.Lines == 0)
            return $"No debts in {asset.Code} run in a circle.";
        var verb = clearing.DryRun ? "Would clear" : "Cleared";
        return $"{verb} {asset.WithCode(clearing.Cleared)} of debt on {clearing.Lines:N0} lines.";
    }

    private static async Task ListAsync(Session session)
    {
        if (session.Get(Out).Length > 0)
            throw new UserError("Name the clearing whose report is to be written. 'tally clearings' lists their ids.");

        var asset = await session.AssetAsync();
        session.Output.List(
            await session.Hub.ListClearingsAsync(asset.Code, session.Get(Verb.Limit), session.Get(Verb.After)),
            "No clearings yet.",
            new("id", clearing => clearing.Id, IsNumber: true),
            new("time (UTC)", clearing => clearing.Time),
            new("debts", clearing => clearing.Debts, IsNumber: true),
            new("set off", clearing => asset.WithCode(clearing.SetOff), IsNumber: true)
        );
    }

    private static async Task ShowPastAsync(Session session, long id)
    {
        using var files = new ReportFiles(session.Get(Out));
        var report = await session.Hub.GetSetOffReportAsync((await session.AssetAsync()).Code, id);
        files.Write(report);
        session.Output.Result(report, () => Show(report));
    }

    private static void NetFile(Session session, string path, string? asset, int? decimals)
    {
        if (decimals < 0 || decimals > Limits.Decimals)
            throw new UserError($"--decimals is from 0 to {Limits.Decimals}.");

        using var files = new ReportFiles(session.Get(Out));
        using var input = InputOptions.Open(session, path);
        var file = DebtsFile.Read(input, asset, decimals);
        var setOffs = Netting.Optimise([.. file.Rows.Select(row => row.Debt)], CancellationToken.None);
        var report = SetOffReports.Of(file.Asset, setOffs, new Dictionary<string, string>());
        files.Write(report);

        var parties = report.Notices.Select(notice => new KnownName(notice.Account, notice.Account));
        var alike = LookAlikes.Find(parties, present: []).ConvertAll(pair => new LookAlike(pair.Name, pair.Other));
        var summary = new NetSummary(
            report.Asset,
            report.Decimals,
            report.Debts.Count,
            report.Notices.Count,
            report.Was,
            report.SetOff,
            report.Left,
            alike
        );
        session.Output.Result(summary, () => Show(report));
        ImportSummary.NoteLookAlikes(alike);
    }

    private static void Show(SetOffReport report)
    {
        var asset = new Asset(report.Asset, report.Decimals);
        var share = report.Was.IsZero
            ? 0
            : (double)(report.SetOff.BaseUnits * 1_000_000 / report.Was.BaseUnits) / 10_000;
        Output.Say(
            $"{Output.Counted(report.Debts.Count, "debt")} of {asset.WithCode(report.Was).TrimEnd()} in all: "
                + $"{asset.Format(report.SetOff)} set off ({share:0.00}%), and {asset.Format(report.Left)} left."
        );
        ShowDebts(report);
    }

    /// <summary>Those that fell the most.</summary>
    private static void ShowDebts(SetOffReport report)
    {
        var fallen = report.Debts.Where(debt => !debt.SetOff.IsZero).ToList();
        if (fallen.Count == 0)
            return;

        var names = SetOffReports.NamesIn(report);
        var asset = new Asset(report.Asset, report.Decimals);
        Output.Table(
            fallen.OrderByDescending(debt => debt.SetOff).Take(DebtsShown),
            new("debtor", debt => names[debt.Debtor]),
            new("creditor", debt => names[debt.Creditor]),
            new("invoice", debt => debt.Invoice),
            new("was", debt => asset.Format(debt.Was), IsNumber: true),
            new("set off", debt => asset.Format(debt.SetOff), IsNumber: true),
            new("left", debt => asset.Format(debt.Left), IsNumber: true)
        );
        if (fallen.Count > DebtsShown)
            Output.Say($"and {fallen.Count - DebtsShown:N0} more. The report that --out FILE writes has them all.");
    }

    private sealed record NetSummary(
        string Asset,
        int Decimals,
        int Debts,
        int Parties,
        Balance Was,
        Balance SetOff,
        Balance Left,
        List<LookAlike> LookAlikes
    );
}
