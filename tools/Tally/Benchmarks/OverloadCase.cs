using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Http.Json;

namespace Tallyway.Tally.Benchmarks;

/// <param name="Capacity">Payments a second, one request each, when no more are offered than are answered.</param>
/// <param name="Megabytes">The hub's resident memory, once a second.</param>
/// <param name="RecoverySeconds">From the last offer until all are answered and a new payment has settled.</param>
internal sealed record OverloadFigures(
    double Capacity,
    double OfferedPerSecond,
    Dictionary<int, int> Statuses,
    List<long> Megabytes,
    double RecoverySeconds
);

/// <summary>Offers three times what the hub can carry, on a schedule that does not wait for answers.</summary>
internal static class OverloadCase
{
    private const int InFlight = 512;
    private const int MaxConnections = 8_192;

    public static async Task<OverloadFigures> MeasureAsync(
        BenchHub process,
        Asset asset,
        List<Account> chain,
        int seconds,
        CancellationToken cancel
    )
    {
        using var progress = new Progress($"Overloading the hub for {seconds} s");
        using var http = new HttpClient(new SocketsHttpHandler { MaxConnectionsPerServer = MaxConnections })
        {
            BaseAddress = new Uri(process.File.Url),
        };
        http.DefaultRequestHeaders.Authorization = new("Bearer", process.File.Token);
        var statuses = new ConcurrentBag<int>();
        var megabytes = new List<long>();
        var answers = new List<Task>();

        var clock = Stopwatch.StartNew();
        var trial = seconds * 1_000;
        await Parallel.ForAsync(
            0,
            trial,
            new ParallelOptions { MaxDegreeOfParallelism = InFlight, CancellationToken = cancel },
            async (_, _) => await PayAsync()
        );
        var capacity = trial / clock.Elapsed.TotalSeconds;

        for (clock.Restart(); clock.Elapsed.TotalSeconds < seconds; await Task.Delay(5, cancel))
        {
            for (var due = 3 * capacity * clock.Elapsed.TotalSeconds; answers.Count < due; )
                answers.Add(OfferAsync());
            if (megabytes.Count <= clock.Elapsed.TotalSeconds)
                megabytes.Add(process.Megabytes());
        }

        var offered = answers.Count / clock.Elapsed.TotalSeconds;
        clock.Restart();
        await Task.WhenAll(answers);
        return await PayAsync() == HttpStatusCode.Created
            ? new(
                Math.Round(capacity),
                Math.Round(offered),
                statuses.CountBy(status => status).ToDictionary(),
                megabytes,
                Math.Round(clock.Elapsed.TotalSeconds, 2)
            )
            : throw new UserError("The hub has not recovered from the overload.");

        async Task OfferAsync() => statuses.Add((int)await PayAsync());

        async Task<HttpStatusCode> PayAsync()
        {
            using var body = JsonContent.Create(
                new NewPayment(chain[^1].Name, asset.Code, 1),
                options: TallyJson.Options
            );
            await body.LoadIntoBufferAsync(cancel);
            using var answer = await http.PostAsync(
                new Uri($"v1/accounts/{chain[0].Name}/payments", UriKind.Relative),
                body,
                cancel
            );
            return answer.StatusCode;
        }
    }
}
