using System.Diagnostics;
using Tallyway.Tally.Commands;

namespace Tallyway.Tally.Benchmarks;

internal sealed record ImportFigures(int Lines, int Accounts, double Seconds);

/// <param name="Seconds">From the first payment until History has the last.</param>
/// <param name="Latency">In a batch, from acceptance to verdict; on the bus, from command to reply.</param>
internal sealed record ReplayFigures(int Settled, int Failed, double Seconds, double PaymentsPerSecond, Latency Latency)
{
    public static ReplayFigures Of(int settled, int count, Stopwatch clock, IEnumerable<TimeSpan> waits) =>
        new(
            settled,
            count - settled,
            Math.Round(clock.Elapsed.TotalSeconds, 2),
            Math.Round(count / clock.Elapsed.TotalSeconds),
            Latency.Of(waits)
        );
}

/// <summary>
/// What the benchmark measures. Every case goes through the public API, and ends only when the read models have caught
/// up.
/// </summary>
internal sealed class Cases(BenchHub process, TallyClient hub, Asset asset, CancellationToken cancel)
{
    private const int WarmUpPayments = 200;

    public async Task<ImportFigures> ImportAsync(Workload workload)
    {
        var clock = Stopwatch.StartNew();
        var result = await hub.ImportAsync(asset.Code, workload.Lines.ToImport());
        var any = workload.Lines.Rows[0].Line;
        await hub.GetCapacityAsync(any.Account, any.Peer, asset.Code, cancel);
        await WaitForHistoryAsync(any.Account);
        return new ImportFigures(result.LinesOpened, result.AccountsCreated, Seconds(clock));
    }

    public async Task<ReplayFigures> ReplayAsync(Workload workload)
    {
        var clock = Stopwatch.StartNew();
        var settled = 0;
        var waits = new List<TimeSpan>();
        await foreach (var batch in PaymentRun.PayAsync(hub, new(asset.Code, []), workload.Payments.Rows))
        {
            cancel.ThrowIfCancellationRequested();
            if (batch.Any(outcome => outcome.Status == PaymentStatus.Pending))
                throw new UserError("The hub left payments pending, so there is no rate to report.");
            settled += batch.Count(outcome => outcome.Status == PaymentStatus.Settled);
            waits.AddRange(
                batch
                    .Select(outcome => outcome.Result.Payment?.FinishedAt - outcome.Result.Payment?.CreatedAt)
                    .OfType<TimeSpan>()
            );
        }
        await WaitForHistoryAsync(workload.Lines.Rows[0].Line.Account);
        var count = workload.Payments.Rows.Count;
        return ReplayFigures.Of(settled, count, clock, waits);
    }

    /// <summary>
    /// The workload's payments once more, as far as the count reaches. A tenth as many others go first, to warm up.
    /// </summary>
    public async Task<ReplayFigures> PayOverBusAsync(Workload workload, int count)
    {
        using var progress = new Progress($"Sending {count:N0} commands");
        await SendCommandsAsync(workload, first: count, count / 10);
        return await SendCommandsAsync(workload, first: 0, count);
    }

    /// <summary>One payment at a time over three lines, with the payer's own token.</summary>
    public async Task<Latency> PayAloneAsync(List<Account> chain, int count)
    {
        using var progress = new Progress($"Making {count:N0} payments one at a time");
        var waits = await PayAloneWhileAsync(chain, made => made < WarmUpPayments + count);
        return Latency.Of(waits.Skip(WarmUpPayments));
    }

    /// <param name="goesOn">Is told how many have been made.</param>
    public async Task<List<TimeSpan>> PayAloneWhileAsync(List<Account> chain, Func<int, bool> goesOn)
    {
        using var payer = new TallyClient(new Uri(process.File.Url), chain[0].Token!);
        var order = new NewPayment(chain[^1].Name, asset.Code, 1);
        var waits = new List<TimeSpan>();
        while (goesOn(waits.Count))
        {
            var started = Stopwatch.GetTimestamp();
            var payment = await payer.PayAsync(chain[0].Name, order, cancel: cancel);
            if (payment.Status != PaymentStatus.Settled)
                throw new UserError($"A lone payment is {payment.Status}.");
            waits.Add(Stopwatch.GetElapsedTime(started));
        }
        return waits;
    }

    public async Task<Latency> PayThroughPipesAsync(int count)
    {
        using var progress = new Progress($"Making {count:N0} payments through GEO's pipes");
        return Latency.Of((await GeoCase.PayAsync(process, hub, WarmUpPayments + count, cancel)).Skip(WarmUpPayments));
    }

    /// <summary>Four new accounts in a row, each able to pay the next without limit.</summary>
    public async Task<List<Account>> OpenChainAsync(string name)
    {
        var chain = new List<Account>();
        for (var i = 0; i < 4; i++)
        {
            chain.Add(await hub.CreateAccountAsync($"bench-{name}-{i}", cancel: cancel));
            if (i > 0)
            {
                await hub.SetLineAsync(
                    chain[i].Name,
                    chain[i - 1].Name,
                    asset.Code,
                    new LineChange(Amount.Max),
                    cancel: cancel
                );
            }
        }
        return chain;
    }

    private static double Seconds(Stopwatch clock) => Math.Round(clock.Elapsed.TotalSeconds, 2);

    private async Task<ReplayFigures> SendCommandsAsync(Workload workload, int first, int count)
    {
        var clock = Stopwatch.StartNew();
        var payments = Enumerable
            .Range(first, count)
            .Select(number => workload.Payments.Rows[number % workload.Payments.Rows.Count].Payment);
        var (settled, waits) = await BusCase.PayAsync(new Uri(process.File.AmqpUrl!), asset, payments, cancel);
        await WaitForHistoryAsync(workload.Lines.Rows[0].Line.Account);
        return ReplayFigures.Of(settled, count, clock, waits);
    }

    private Task<Page<HistoryItem>> WaitForHistoryAsync(string account) =>
        hub.ListHistoryAsync(account, limit: 1, cancel: cancel);
}
