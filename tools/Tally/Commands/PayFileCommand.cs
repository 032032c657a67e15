using System.CommandLine;
using System.Diagnostics;
using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;
using Tallyway.Tally.Files;

namespace Tallyway.Tally.Commands;

/// <summary>The file form of <c>tally pay</c>.</summary>
internal static class PayFileCommand
{
    private const int FailuresShown = 10;

    public static Option<string?> File { get; } =
        Verb.Text(
            "--file",
            "FILE",
            "CSV with the columns from, to and amount, and optionally memo and key. No row is ever paid twice."
        );

    public static Option<string?> Batch { get; } =
        Verb.Text(
            "--batch",
            "NAME",
            "With --file: pay rows anew that were paid before. Each name, such as 2027-01, pays a row once."
        );

    public static Option<bool> Atomic { get; } =
        Verb.Flag(
            "--atomic",
            $"With --file: all rows settle or none. Up to {Limits.PaymentsPerBatch:N0}, within the hub."
        );

    public static Option<string?> Report { get; } =
        Verb.Text("--report", "FILE", "With --file: write each row's outcome to a new CSV file.");

    public static async Task<int> RunAsync(Session session, bool dryRun)
    {
        var asset = await session.AssetAsync();
        var file = PaymentsFile.Read(CsvOptions.Source(session, session.Get(File)!), asset, session.Get(Batch));
        var terms = TermsOf(session, asset, file);
        if (dryRun)
        {
            var total = Balance.Sum(file.Rows.Select(row => (Balance)row.Payment.Amount));
            session.Output.Result(
                new { rows = file.Rows.Count, total },
                $"{file.Name} has {file.Rows.Count:N0} payments of {asset.WithCode(total)} in all. Nothing was paid."
            );
            return 0;
        }

        await using var report = session.Get(Report) is { } path ? OpenReport(path) : null;
        var clock = Stopwatch.StartNew();
        var outcomes = new List<RowOutcome>();
        try
        {
            await foreach (var batch in PaymentRun.PayAsync(session.Hub, terms, file.Rows))
            {
                outcomes.AddRange(batch);
                if (report is not null)
                    await AddToReportAsync(report, batch, asset);
            }
        }
        catch (TallyException refused) when (terms.Atomic && refused.Problem.Status is >= 400 and < 429)
        {
            var where = refused.Problem.Row is { } row ? $"{file.Name}, line {file.Rows[row].Number}: " : "";
            throw new UserError(where + refused.Problem.Detail, refused.Problem.Code);
        }
        catch (Exception error) when (Verb.Explain(error, session) is { } problem)
        {
            throw new UserError(
                $"{problem.Detail}\nStopped after {outcomes.Count:N0} of {file.Rows.Count:N0} rows. "
                    + "Run the same command again to finish: no row is paid twice.",
                problem.Code
            );
        }

        var summary = Summary.Of(outcomes, clock.Elapsed);
        session.Output.Result(summary, () => Show(summary, outcomes, asset));
        NoteRepeats(outcomes);
        return summary.Pending > 0 ? Verb.StillPending : 0;
    }

    /// <summary>A batch with no payments yet.</summary>
    private static PaymentBatch TermsOf(Session session, Asset asset, PaymentsFile file)
    {
        if (session.Get(Atomic) && file.Rows.Count > Limits.PaymentsPerBatch)
        {
            throw new UserError(
                $"{file.Name} has {file.Rows.Count:N0} rows. --atomic takes up to {Limits.PaymentsPerBatch:N0}.",
                ProblemCode.TooLarge
            );
        }

        var (most, share) = RouteOptions.FeeLimitOf(session, asset);
        return new PaymentBatch(asset.Code, Payments: [])
        {
            Atomic = session.Get(Atomic),
            MaxFee = most,
            MaxFeePerMillion = share,
        };
    }

    private static void Show(Summary summary, List<RowOutcome> outcomes, Asset asset)
    {
        Output.Say($"{summary.Settled:N0} settled and {summary.Failed:N0} failed, in {summary.Seconds:0.0} s.");

        // In an atomic batch, the row at fault comes first.
        var failures = outcomes
            .Where(outcome => outcome.Status == PaymentStatus.Failed)
            .OrderBy(outcome => outcome.Failure?.Code == ProblemCode.BatchFailed);
        foreach (var failed in failures.Take(FailuresShown))
        {
            var (number, row) = failed.Row;
            Output.Say(
                $"  line {number}: {asset.Format(row.Amount)} from {row.From} to {row.To}. "
                    + $"{PayCommand.Explain(failed.Failure!, asset)}"
            );
        }
        if (summary.Failed > FailuresShown)
        {
            Output.Say(
                $"  and {summary.Failed - FailuresShown:N0} more. To list them all, run this again with --report FILE."
            );
        }
        if (summary.Pending > 0)
        {
            Output.Say(
                $"{summary.Pending:N0} rows have no outcome yet. Run the same command again to see how they went."
            );
        }
    }

    private static void NoteRepeats(List<RowOutcome> outcomes)
    {
        var repeats = outcomes.Where(outcome => outcome.Result is { Repeated: true, Payment: not null }).ToList();
        if (repeats.Count == 0)
            return;
        var which =
            repeats.Count == outcomes.Count
                ? "This file was paid before"
                : $"{repeats.Count:N0} of these rows, the first on line {repeats[0].Row.Number}, were paid before";
        Output.Note(
            $"{which} ({repeats[0].Result.Payment!.CreatedAt:yyyy-MM-dd HH:mm} UTC). "
                + "Those rows were not paid again, and count with the outcome that they had.\n"
                + "To pay them anew, add --batch with a name that you have not used, such as --batch 2; "
                + "a row with its own key needs a new key."
        );
    }

    private static CsvWriter OpenReport(string path)
    {
        if (Path.Exists(path))
            throw new UserError($"{path} exists. Name a new file for the report.");
        var report = new CsvWriter(
            new StreamWriter(path),
            new CsvConfiguration(CultureInfo.InvariantCulture) { InjectionOptions = InjectionOptions.Escape }
        );
        foreach (var title in "line,from,to,amount,status,code,payment_id,repeated".Split(','))
            report.WriteField(title);
        report.NextRecord();
        return report;
    }

    private static async Task AddToReportAsync(CsvWriter report, IEnumerable<RowOutcome> outcomes, Asset asset)
    {
        foreach (var outcome in outcomes)
        {
            var ((number, row), result) = outcome;
            string?[] cells =
            [
                $"{number}",
                row.From,
                row.To,
                asset.Format(row.Amount),
                outcome.Status.ToString().ToLowerInvariant(),
                outcome.Failure?.Code,
                result.Payment?.Id.ToString(),
                result.Repeated ? "yes" : "no",
            ];
            Array.ForEach(cells, report.WriteField);
            await report.NextRecordAsync();
        }
        await report.FlushAsync();
    }

    /// <param name="Repeated">How many of the rows, whatever their outcome, had been sent before.</param>
    private sealed record Summary(int Settled, int Failed, int Pending, int Repeated, double Seconds)
    {
        public static Summary Of(List<RowOutcome> outcomes, TimeSpan took) =>
            new(
                outcomes.Count(outcome => outcome.Status == PaymentStatus.Settled),
                outcomes.Count(outcome => outcome.Status == PaymentStatus.Failed),
                outcomes.Count(outcome => outcome.Status == PaymentStatus.Pending),
                outcomes.Count(outcome => outcome.Result.Repeated),
                Math.Round(took.TotalSeconds, 3)
            );
    }
}
