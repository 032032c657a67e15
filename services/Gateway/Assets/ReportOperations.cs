using System.Globalization;
using System.Text;
using Tallyway.Csv.Reports;

namespace Tallyway.Gateway.Assets;

/// <summary>The reports of past clearings, which stand in the ledger's journal, and of a dry run.</summary>
internal sealed class ReportOperations(Calls calls, Resolver resolver, ClearingOperation clearing)
{
    private static TimeSpan Patience => ClearingOperation.Patience;

    public async Task<Outcome> ListAsync(string code, Paging paging)
    {
        if (!paging.TryAfter(out long after))
            return Paging.BadCursor;
        if (paging.Check() is { } problem)
            return problem;

        var asset = await resolver.AssetAsync(code).Surely();
        if (await resolver.CatchUpAsync(Service.History, [asset]) is { } behind)
            return behind;

        var list = new ListClearings(paging.After is null ? null : after, paging.Size + 1);
        var found = await calls.AskAsync(asset.At(Service.History), list).Surely();
        var views = found.Items.Select(past => new Api.ClearingSummary(past.Id, past.At, past.Debts, past.SetOff));
        return Outcome.Ok(paging.Trim(views, past => past.Id.ToString(CultureInfo.InvariantCulture)));
    }

    public async Task<Outcome> GetAsync(string code, long? id) => Outcome.Ok(await ReportAsync(code, id));

    public async Task<IResult> DownloadAsync(string code, long? id, ReportFormat format)
    {
        using var file = new MemoryStream();
        SetOffReports.Write(await ReportAsync(code, id), format, file);
        string[] pieces = [Encoding.UTF8.GetString(file.GetBuffer().AsSpan(0, (int)file.Length))];
        return format == ReportFormat.Html
            ? new Download("set-offs.html", "text/html", pieces.ToAsyncEnumerable())
            : new Download("set-offs.csv", Download.Csv, pieces.ToAsyncEnumerable());
    }

    private async Task<Api.SetOffReport> ReportAsync(string code, long? id)
    {
        var asset = await resolver.AssetAsync(code).Surely();
        if (id is not { } past)
        {
            var plan = await clearing.PlanAsync(asset).Surely();
            var preview = await calls
                .AskAsync(asset.At(Service.Accounting), new PreviewClearing(plan), Patience)
                .Surely();
            return await WithNamesAsync(asset, preview.SetOffs) with { DryRun = true };
        }

        var parts = await PartsAsync(asset, past).Surely();
        return await WithNamesAsync(asset, [.. parts.SelectMany(part => part.SetOffs)]) with
        {
            Id = past,
            Time = parts[0].At,
        };
    }

    private async Task<Result<List<DebtsSetOff>>> PartsAsync(Asset asset, long id)
    {
        var parts = new List<DebtsSetOff>();
        do
        {
            var read = new ReadJournal(After: Math.Max(id, 1) - 1 + parts.Count);
            var page = await calls.AskAsync(asset.At(Service.Accounting), read, Patience).Surely();
            var own = page
                .Events.Select(recorded => recorded.Event as DebtsSetOff)
                .TakeWhile(part => part?.Clearing == id)
                .ToList();
            if (own.Count == 0)
                return new Problem(ProblemCode.NotFound, $"There is no clearing {id} in {asset.Code}.");
            parts.AddRange(own.OfType<DebtsSetOff>());
        } while (parts.Count < parts[0].Parts);
        return parts;
    }

    private async Task<Api.SetOffReport> WithNamesAsync(Asset asset, IReadOnlyList<SetOff> setOffs)
    {
        var parties = setOffs.SelectMany(setOff => new[] { setOff.Debt.Debtor, setOff.Debt.Creditor });
        return SetOffReports.Of(AssetOperations.View(asset), setOffs, await resolver.DisplayNamesAsync(parties));
    }
}
