using System.Diagnostics;

namespace Tallyway.Tally.Benchmarks;

/// <param name="Rates">Payments a second in each replay.</param>
/// <param name="Megabytes">Resident memory after the import, and after each replay.</param>
/// <param name="RestartSeconds">From the start of <c>tally up</c> until a payment has settled.</param>
internal sealed record ScaleFigures(
    int Lines,
    int Payments,
    List<double> Rates,
    List<long> Megabytes,
    Latency HistoryPage,
    double RestartSeconds
);

/// <summary>
/// Many copies of the network in one asset, joined at their biggest accounts. The payments are replayed twice in each.
/// </summary>
internal static class ScaleCase
{
    private const int Pages = 200;

    public static async Task<ScaleFigures> MeasureAsync(
        BenchHub process,
        Asset asset,
        Workload workload,
        int copies,
        CancellationToken cancel
    )
    {
        using var hub = await process.ConnectAsync(cancel);
        await hub.CreateAssetAsync(asset, cancel: cancel);
        var cases = new Cases(process, hub, asset, cancel);
        var biggest = workload.BiggestAccounts(1)[0];
        for (var copy = 0; copy < copies; copy++)
        {
            await cases.ImportAsync(workload.Copy(copy, round: 0));
            if (copy > 0)
            {
                await hub.ImportAsync(
                    asset.Code,
                    new LineImport([new($"{biggest}.0", $"{biggest}.{copy}", Amount.Max, Amount.Max, Balance.Zero)]),
                    cancel: cancel
                );
            }
        }

        var rates = new List<double>();
        var megabytes = new List<long> { process.Megabytes() };
        for (var round = 0; round < 2 * copies; round++)
        {
            rates.Add((await cases.ReplayAsync(workload.Copy(round % copies, round))).PaymentsPerSecond);
            megabytes.Add(process.Megabytes());
        }

        var pages = await ReadHistoryAsync(hub, $"{biggest}.0", cancel);
        var chain = await cases.OpenChainAsync("restart");
        await process.StopAsync();
        var clock = Stopwatch.StartNew();
        process.Start();
        using var restarted = await process.ConnectAsync(cancel);
        while (
            (
                await restarted.PayAsync(
                    chain[0].Name,
                    new NewPayment(chain[^1].Name, asset.Code, 1),
                    "restart",
                    cancel
                )
            ).Status == PaymentStatus.Pending
        )
        {
            cancel.ThrowIfCancellationRequested();
        }
        return new(
            copies * workload.Lines.Rows.Count,
            rates.Count * workload.Payments.Rows.Count,
            rates,
            megabytes,
            pages,
            Math.Round(clock.Elapsed.TotalSeconds, 1)
        );
    }

    /// <summary>Page after page of one account's history.</summary>
    private static async Task<Latency> ReadHistoryAsync(TallyClient hub, string account, CancellationToken cancel)
    {
        var waits = new List<TimeSpan>();
        for (string? after = null; waits.Count < Pages; )
        {
            var started = Stopwatch.GetTimestamp();
            after = (await hub.ListHistoryAsync(account, after: after, cancel: cancel)).Next;
            waits.Add(Stopwatch.GetElapsedTime(started));
        }
        return Latency.Of(waits);
    }
}
