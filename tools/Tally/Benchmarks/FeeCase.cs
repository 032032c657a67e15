using System.Diagnostics;

namespace Tallyway.Tally.Benchmarks;

/// <param name="HardSearch">Of payments between the biggest accounts that fail for their fees.</param>
/// <param name="AloneMeanwhile">
/// Of other payments in the same asset, one at a time, while those are searched for.
/// </param>
internal sealed record FeeFigures(
    ReplayTotals WithoutFees,
    ReplayTotals WithFees,
    Latency HardSearch,
    Latency Alone,
    Latency AloneMeanwhile,
    bool AuditPassed
)
{
    public double Ratio => Math.Round(WithFees.PaymentsPerSecond / WithoutFees.PaymentsPerSecond, 3);
}

internal sealed record ReplayTotals(int Settled, int Failed, double PaymentsPerSecond)
{
    public static ReplayTotals Of(List<ReplayFigures> turns)
    {
        var settled = turns.Sum(turn => turn.Settled);
        var failed = turns.Sum(turn => turn.Failed);
        return new ReplayTotals(settled, failed, Math.Round((settled + failed) / turns.Sum(turn => turn.Seconds)));
    }
}

/// <summary>
/// The network twice on one hub, in an asset without fees and in one where every tenth line charges 0.1% both ways.
/// They replay in turns, so the machine is the same for both.
/// </summary>
internal sealed class FeeCase(BenchHub process, TallyClient hub, CancellationToken cancel)
{
    private const int LinesPerFee = 10;
    private const int FeePerMillion = 1_000;
    private const int PaymentsPerTurn = 10_000;
    private const int BigAccounts = 6;

    public async Task<FeeFigures> MeasureAsync(Asset asset, Workload workload, int lonePayments)
    {
        var free = await LoadAsync(asset, workload.Copy(copy: 0, round: 0));
        var charging = await LoadAsync(asset with { Code = $"{asset.Code}-FEES" }, workload.Copy(copy: 1, round: 0));
        await SetFeesAsync(charging);

        var withoutFees = new List<ReplayFigures>();
        var withFees = new List<ReplayFigures>();
        for (var first = 0; first < workload.Payments.Rows.Count; first += PaymentsPerTurn)
        {
            withoutFees.Add(await free.ReplayAsync(first));
            withFees.Add(await charging.ReplayAsync(first));
        }

        var chain = await charging.Cases.OpenChainAsync("fees");
        var alone = await charging.Cases.PayAloneAsync(chain, lonePayments);
        var hardOrders = await FindHardOrdersAsync(charging);
        var searching = PayHardAsync(hardOrders);
        var meanwhile = await charging.Cases.PayAloneWhileAsync(chain, _ => !searching.IsCompleted);

        return new FeeFigures(
            ReplayTotals.Of(withoutFees),
            ReplayTotals.Of(withFees),
            Latency.Of(await searching),
            alone,
            Latency.Of(meanwhile),
            (await hub.AuditAsync(cancel: cancel)).Passed
        );
    }

    private async Task<Loaded> LoadAsync(Asset asset, Workload workload)
    {
        await hub.CreateAssetAsync(asset, cancel: cancel);
        var cases = new Cases(process, hub, asset, cancel);
        await cases.ImportAsync(workload);
        return new Loaded(asset, workload, cases);
    }

    private async Task SetFeesAsync(Loaded network)
    {
        using var progress = new Progress("Setting fees");
        var lines = network.Workload.Lines.Rows.Where((_, index) => index % LinesPerFee == 0).Select(row => row.Line);
        var fee = new LineChange(FeePerMillion: FeePerMillion);
        var options = new ParallelOptions { MaxDegreeOfParallelism = 100, CancellationToken = cancel };
        await Parallel.ForEachAsync(lines, options, async (line, stop) =>
        {
            await hub.SetLineAsync(line.Account, line.Peer, network.Asset.Code, fee, cancel: stop);
            await hub.SetLineAsync(line.Peer, line.Account, network.Asset.Code, fee, cancel: stop);
        });
    }

    /// <summary>
    /// All that can be sent, for a fee of one base unit. To refuse that, the router must try all that it knows. A
    /// payment that settled would time the booking of thousands of paths, and not the search.
    /// </summary>
    private async Task<List<(string From, NewPayment Order)>> FindHardOrdersAsync(Loaded network)
    {
        var accounts = network.Workload.BiggestAccounts(BigAccounts);
        var orders = new List<(string, NewPayment)>();
        foreach (var (from, to) in accounts.SelectMany(from => accounts.Except([from]), (from, to) => (from, to)))
        {
            var all = new PaymentOfAll(to, network.Asset.Code);
            var most = (await hub.GetSendableAsync(from, all, cancel)).Sendable;
            var affordable = (await hub.GetSendableAsync(from, all with { MaxFee = 1 }, cancel)).Sendable;
            if (affordable < most)
                orders.Add((from, new NewPayment(to, network.Asset.Code, most, MaxFee: 1)));
        }
        return orders;
    }

    private async Task<List<TimeSpan>> PayHardAsync(List<(string From, NewPayment Order)> orders)
    {
        using var progress = new Progress($"Making {orders.Count} payments that are hard to route");
        var waits = new List<TimeSpan>();
        foreach (var (from, order) in orders)
        {
            var started = Stopwatch.GetTimestamp();
            await hub.PayAsync(from, order, cancel: cancel);
            waits.Add(Stopwatch.GetElapsedTime(started));
        }
        return waits;
    }

    private sealed record Loaded(Asset Asset, Workload Workload, Cases Cases)
    {
        public Task<ReplayFigures> ReplayAsync(int first)
        {
            var turn = Workload.Payments with { Rows = [.. Workload.Payments.Rows.Skip(first).Take(PaymentsPerTurn)] };
            return Cases.ReplayAsync(Workload with { Payments = turn });
        }
    }
}
