using System.CommandLine;
using System.Diagnostics;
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
            "CSV or .xlsx with the columns from, to and amount, and optionally memo and key. No row is ever paid twice."
        );

    public static Option<string?> Batch { get; } =
        Verb.Text(
            "--batch",
            "NAME",
            "With --file: pay rows anew that were paid before. Each name, such as 2027-01, pays a row once."
        );

    public static Option<bool> AsRepeats { get; } =
        Verb.Flag(
            "--as-repeats",
            "With --file: take rows that may have been paid before for paid, and pay only the rest."
        );

    public static Option<bool> AsNew { get; } =
        Verb.Flag("--as-new", "With --file: pay rows that only may have been paid before. A sure repeat stays unpaid.");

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
        var file = await ReadAsync(session, asset);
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
        NoteRepeats(outcomes, file);
        return summary.Pending > 0 ? Verb.StillPending : 0;
    }

    private static async Task<PaymentsFile> ReadAsync(Session session, Asset asset)
    {
        using var input = InputOptions.Open(session, session.Get(File)!);
        var file = PaymentsFile.Read(input, asset, session.Get(Batch));
        var ifUnclear = (session.Get(AsRepeats), session.Get(AsNew)) switch
        {
            (true, true) => throw new UserError("Give --as-repeats or --as-new, not both."),
            (true, false) => IfUnclear.TakeForRepeat,
            (false, true) => IfUnclear.TakeForNew,
            (false, false) => IfUnclear.Stop,
        };
        return await new EarlierRuns(session.Hub, asset, session.Get(Batch), file).MatchAsync(ifUnclear);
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
        var before = summary.SettledBefore > 0 ? $" {summary.SettledBefore:N0} had been paid before." : "";
        Output.Say($"{summary.Settled:N0} settled and {summary.Failed:N0} failed, in {summary.Seconds:0.0} s.{before}");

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

    private static void NoteRepeats(List<RowOutcome> outcomes, PaymentsFile file)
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
                + "Those rows were not paid again, and one that failed then is not tried again.\n"
                + "To pay them anew, add --batch with a name that you have not used, such as --batch 2; "
                + "a row with its own key needs a new key."
        );
        if (file.IgnoredColumns is [var ignored, ..])
        {
            Output.Note(
                $"Rows are not told apart by the column {Rules.Quote(ignored)}. If it shows that they are new, "
                    + "add --batch as above."
            );
        }
    }

    private static StreamWriter OpenReport(string path)
    {
        if (Path.Exists(path))
            throw new UserError($"{path} exists. Name a new file for the report.");
        var report = new StreamWriter(path);
        report.Write(
            CsvText.Of([
                ["line", "from", "to", "amount", "status", "code", "payment_id", "repeated"],
            ])
        );
        return report;
    }

    private static async Task AddToReportAsync(StreamWriter report, IEnumerable<RowOutcome> outcomes, Asset asset)
    {
        await report.WriteAsync(CsvText.Of(outcomes.Select(CellsOf), asset.Decimals));
        await report.FlushAsync();
    }

    private static object?[] CellsOf(RowOutcome outcome)
    {
        var ((number, row), result) = outcome;
        var status = outcome.Status.ToString().ToLowerInvariant();
        return
        [
            number,
            row.From,
            row.To,
            row.Amount,
            status,
            outcome.Failure?.Code,
            result.Payment?.Id,
            result.Repeated ? "yes" : "no",
        ];
    }

    /// <param name="Settled">Those that this run has paid.</param>
    /// <param name="Repeated">How many of the rows, whatever their outcome, had been sent before.</param>
    private sealed record Summary(int Settled, int Failed, int Pending, int Repeated, int SettledBefore, double Seconds)
    {
        public static Summary Of(List<RowOutcome> outcomes, TimeSpan took) =>
            new(
                outcomes.Count(outcome => outcome is { Status: PaymentStatus.Settled, Result.Repeated: false }),
                outcomes.Count(outcome => outcome.Status == PaymentStatus.Failed),
                outcomes.Count(outcome => outcome.Status == PaymentStatus.Pending),
                outcomes.Count(outcome => outcome.Result.Repeated),
                outcomes.Count(outcome => outcome is { Status: PaymentStatus.Settled, Result.Repeated: true }),
                Math.Round(took.TotalSeconds, 3)
            );
    }
}
