using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using RabbitMQ.Client;
using RabbitMQ.Client.Events;

namespace Tallyway.Gateway.Bus;

/// <summary>
/// The exchanges that outside programs use. A command is acknowledged only once it has been answered or parked.
/// </summary>
internal sealed class PublicBus(
    Settings settings,
    CommandHandler handler,
    Publisher publisher,
    IHostApplicationLifetime lifetime,
    ILogger<PublicBus> log
) : BackgroundService, IReadiness
{
    public const string Commands = "tally.commands";
    public const string Events = "tally.events";

    /// <summary>How many commands one replica works on at once. The rest wait in the broker.</summary>
    private const ushort Prefetch = 2_000;
    private const string Queue = $"{Broker.Internal}.commands";
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(10);

    private static readonly Dictionary<string, object?> QueueArguments = new()
    {
        ["x-queue-type"] = "quorum",

        // RabbitMQ 4 would drop a command after 20 deliveries, and 3.10 has no value for "no limit". We count and park
        // instead.
        ["x-delivery-limit"] = int.MaxValue,
        ["x-max-length"] = 1_000_000,
        ["x-overflow"] = "reject-publish",
    };

    private readonly HashSet<Task> _handling = [];

    private readonly BrokerLink _link = new(settings.RabbitMqNodes, $"tallyway {settings.Replica} public", log);

    /// <summary>Cancelled unless commands are being taken.</summary>
    private CancellationToken _serving = new(canceled: true);

    public string? WaitsFor => _serving.IsCancellationRequested ? _link.WaitsFor : null;

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        // The commands are read off the routes, which are complete only now.
        using (
            var started = CancellationTokenSource.CreateLinkedTokenSource(lifetime.ApplicationStarted, stoppingToken)
        )
        {
            await Broker.UntilAsync(started.Token);
        }
        await _link.KeepAsync(broker => ServeAsync(broker.Connection, broker.Ended), stoppingToken);
    }

    private async Task ServeAsync(IConnection connection, CancellationToken lost)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(lost);
        await using var channel = await connection.CreateChannelAsync(cancellationToken: lost);
        await using var confirmed = await connection.CreateChannelAsync(
            new CreateChannelOptions(true, true, outstandingPublisherConfirmationsRateLimiter: null),
            lost
        );
        await channel.ExchangeDeclareAsync(Commands, ExchangeType.Topic, durable: true, cancellationToken: lost);
        await channel.ExchangeDeclareAsync(Events, ExchangeType.Topic, durable: true, cancellationToken: lost);
        await channel.QueueDeclareAsync(
            Queue,
            durable: true,
            exclusive: false,
            autoDelete: false,
            QueueArguments,
            cancellationToken: lost
        );
        await channel.QueueBindAsync(Queue, Commands, "#", cancellationToken: lost);
        await channel.BasicQosAsync(0, Prefetch, global: false, lost);

        var consumer = new AsyncEventingBasicConsumer(channel);
        var token = ended.Token;
        consumer.ReceivedAsync += (_, delivery) => Begin(channel, delivery, token);
        consumer.UnregisteredAsync += (_, _) => ended.CancelAsync();
        confirmed.ChannelShutdownAsync += (_, _) => ended.CancelAsync();
        await channel.BasicConsumeAsync(Queue, autoAck: false, consumer, lost);

        publisher.Channel = confirmed;
        _serving = token;
        await Broker.UntilAsync(token);
        Task[] unfinished;
        lock (_handling)
            unfinished = [.. _handling];
        await Task.WhenAll(unfinished)
            .WaitAsync(channel.IsOpen ? DrainTime : TimeSpan.Zero, CancellationToken.None)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>What is not acknowledged goes back to the queue when the channel closes.</summary>
    private Task Begin(IChannel channel, BasicDeliverEventArgs delivery, CancellationToken ended)
    {
        if (ended.IsCancellationRequested)
            return Task.CompletedTask;

        var earlier =
            Incoming.Header(delivery.BasicProperties, "x-delivery-count") is long count && delivery.Redelivered
                ? count
                : 0;
        var handling = HandleAsync(
            Incoming.From(delivery.BasicProperties, delivery.Body),
            delivery.Redelivered ? Math.Max(1, earlier) : 0,
            delivery.DeliveryTag
        );
        lock (_handling)
            _handling.Add(handling);
        _ = handling.ContinueWith(
            Forget,
            CancellationToken.None,
            TaskContinuationOptions.ExecuteSynchronously,
            TaskScheduler.Default
        );
        return Task.CompletedTask;

        async Task HandleAsync(Incoming command, long deliveries, ulong tag)
        {
            try
            {
                await handler.HandleAsync(command, deliveries, channel, ended);
                await channel.BasicAckAsync(tag, multiple: false, CancellationToken.None);
            }
            catch (Exception) when (!ended.IsCancellationRequested && channel.IsOpen)
            {
                // From RabbitMQ 4.3 on, a reject counts as a delivery and a nack does not.
                await channel.BasicRejectAsync(tag, requeue: true, CancellationToken.None);
            }
        }
    }

    private void Forget(Task handled)
    {
        lock (_handling)
            _handling.Remove(handled);
    }
}
