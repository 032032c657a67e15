using System.Diagnostics;
using Marten;
using MassTransit;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Tally.Benchmarks;

/// <summary>About the size of a payment.</summary>
public sealed record BareItem(Guid Id, string From, string To, string Amount);

/// <summary>
/// What the bus and the event store manage on this machine with no Tallyway in the way. Each is the best of three runs,
/// so that neither a cold start nor what the hub left its database to do can flatter a ratio.
/// </summary>
internal static class BareRates
{
    public const int MostItems = 20_000;

    private const int Runs = 3;
    private const int MessagesInFlight = 128;
    private const int StreamsPerCommit = 200;

    /// <summary>Durable messages of one item, confirmed by a quorum queue and consumed.</summary>
    public static async Task<double> MessagesAsync(Uri broker, int count, CancellationToken cancel)
    {
        using var progress = new Progress("Measuring RabbitMQ alone");
        using var consumed = new SemaphoreSlim(0);
        var bus = Bus.Factory.CreateUsingRabbitMq(rabbit =>
        {
            rabbit.Host(broker);
            rabbit.ReceiveEndpoint("bare", queue =>
            {
                queue.SetQuorumQueue();
                queue.PrefetchCount = MessagesInFlight;
                queue.Handler<BareItem>(_ => Task.FromResult(consumed.Release()));
            });
        });
        await bus.StartAsync(cancel);
        try
        {
            var endpoint = await bus.GetSendEndpoint(new Uri("exchange:bare"));
            var inFlight = new ParallelOptions
            {
                MaxDegreeOfParallelism = MessagesInFlight,
                CancellationToken = cancel,
            };
            return await RateAsync(count, async () =>
            {
                await Parallel.ForAsync(0, count, inFlight, async (_, token) => await endpoint.Send(NewItem(), token));
                for (var left = count; left > 0; left--)
                    await consumed.WaitAsync(cancel);
            });
        }
        finally
        {
            await bus.StopAsync(CancellationToken.None);
        }
    }

    /// <summary>Commits one after another, each with one event for each of its streams.</summary>
    public static async Task<double> EventsAsync(Uri postgres, int count, CancellationToken cancel)
    {
        using var progress = new Progress("Measuring Marten alone");
        await using var store = DocumentStore.For(marten =>
        {
            marten.Connection(PostgresUri.Parse(postgres).ConnectionString);
            marten.DatabaseSchemaName = "bare";
            marten.DisableNpgsqlLogging = true;
            marten.Events.AppendMode = JasperFx.Events.EventAppendMode.Quick;
        });
        var streams = Enumerable.Range(0, StreamsPerCommit).Select(_ => Guid.NewGuid()).ToList();
        var commits = 1 + (count / StreamsPerCommit);
        return await RateAsync(commits * StreamsPerCommit, async () =>
        {
            for (var commit = 0; commit < commits; commit++)
            {
                await using var session = store.LightweightSession();
                streams.ForEach(stream => session.Events.Append(stream, NewItem()));
                await session.SaveChangesAsync(cancel);
            }
        });
    }

    private static BareItem NewItem() => new(Guid.NewGuid(), "ann", "bob", "100");

    private static async Task<double> RateAsync(int items, Func<Task> run)
    {
        var times = new List<TimeSpan>();
        while (times.Count < Runs)
        {
            var started = Stopwatch.GetTimestamp();
            await run();
            times.Add(Stopwatch.GetElapsedTime(started));
        }
        return Math.Round(items / times.Min().TotalSeconds);
    }
}
