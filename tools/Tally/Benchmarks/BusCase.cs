using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using RabbitMQ.Client;
using RabbitMQ.Client.Events;

namespace Tallyway.Tally.Benchmarks;

/// <summary>Pays as an outside publisher does: one persistent command and one reply for each payment.</summary>
internal static class BusCase
{
    public const int InFlight = 2_000;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    public static async Task<(int Settled, IEnumerable<TimeSpan> Waits)> PayAsync(
        Uri broker,
        Asset asset,
        IEnumerable<BatchedPayment> payments,
        CancellationToken cancel
    )
    {
        await using var connection = await new ConnectionFactory { Uri = broker }.CreateConnectionAsync(cancel);
        await using var channel = await connection.CreateChannelAsync(cancellationToken: cancel);
        using var room = new SemaphoreSlim(InFlight);
        var replies = new ConcurrentQueue<(int Status, TimeSpan Wait)>();
        var queue = await channel.QueueDeclareAsync(cancellationToken: cancel);
        var consumer = new AsyncEventingBasicConsumer(channel);
        consumer.ReceivedAsync += (_, reply) =>
        {
            var sent = long.Parse(reply.BasicProperties.CorrelationId!, CultureInfo.InvariantCulture);
            replies.Enqueue(((int)reply.BasicProperties.Headers!["status"]!, Stopwatch.GetElapsedTime(sent)));
            return Task.FromResult(room.Release());
        };
        await channel.BasicConsumeAsync(queue, autoAck: true, consumer, cancel);

        var run = Guid.NewGuid();
        foreach (var (number, payment) in payments.Index())
        {
            await WaitForRoomAsync();
            var properties = new BasicProperties
            {
                Type = "payment.send",
                MessageId = $"{run}/{number}",
                ReplyTo = queue,
                CorrelationId = $"{Stopwatch.GetTimestamp()}",
                Persistent = true,
            };
            var body = JsonSerializer.SerializeToUtf8Bytes(
                new
                {
                    payment.From,
                    payment.To,
                    Asset = asset.Code,
                    payment.Amount,
                },
                TallyJson.Options
            );
            await channel.BasicPublishAsync("tally.commands", "bench", mandatory: false, properties, body, cancel);
        }
        for (var place = 0; place < InFlight; place++)
            await WaitForRoomAsync();

        return replies.Any(reply => reply.Status is 202 or >= 500)
            ? throw new UserError("The hub left commands pending or parked, so there is no rate to report.")
            : (replies.Count(reply => reply.Status == 201), replies.Select(reply => reply.Wait));

        async Task WaitForRoomAsync()
        {
            if (!await room.WaitAsync(Patience, cancel))
                throw new UserError("The hub has stopped answering commands.");
        }
    }
}
