using System.Collections.Concurrent;
using System.Net.Security;
using System.Security.Authentication;
using MassTransit;
using Microsoft.Extensions.Hosting;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Carries envelopes between queues, in memory or through RabbitMQ. This is the only file that knows MassTransit.
/// An envelope may be lost. Every message is repeated from a journal or by its caller, so the broker stores nothing.
/// </summary>
internal sealed class MessageBus(Settings settings, ILoggerFactory logs) : BackgroundService, IReadiness
{
    private const int MaxQueuedEnvelopes = 10_000;

    /// <summary>
    /// Encoding is a sixth of a busy hub's work, so within one process an envelope of this weight is not encoded.
    /// Lighter ones still are, so that both kinds of bus behave alike.
    /// </summary>
    private const int LeastWeightKeptInMemory = 16;

    /// <summary>By then the sender has asked again or given up.</summary>
    private static readonly TimeSpan EnvelopeLife = TimeSpan.FromSeconds(30);

    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(2);

    private readonly Uri? _broker = settings.RabbitMq;

    /// <summary>A subscription has no endpoint until the bus has connected.</summary>
    private readonly Dictionary<Subscription, HostReceiveEndpointHandle?> _endpoints = [];

    private readonly ConcurrentDictionary<long, IReadOnlyList<Delivery>> _keptInMemory = [];
    private volatile IBusControl? _bus;
    private long _lastInMemoryId;

    public bool IsReady => _bus?.CheckHealth().Status == BusHealthStatus.Healthy;

    public async Task SendAsync(string queue, IReadOnlyList<Delivery> deliveries, CancellationToken cancel)
    {
        var address = new Uri(_broker is null ? $"queue:{queue}" : $"exchange:{Broker.Internal}?type=direct");
        var bus = _bus ?? throw new IOException("The bus is not connected.");
        var endpoint = await bus.GetSendEndpoint(address).WaitAsync(cancel);
        var envelope = Pack(deliveries);
        try
        {
            await endpoint.Send(
                envelope,
                context =>
                {
                    context.Durable = false;
                    context.TrySetRoutingKey(queue);
                },
                cancel
            );
        }
        catch when (envelope.InMemoryId is { } id)
        {
            _keptInMemory.TryRemove(id, out _);
            throw;
        }
    }

    /// <summary>
    /// Hands a queue's deliveries to <paramref name="receive"/> whenever the bus is connected: in order, and one
    /// envelope at a time.
    /// </summary>
    /// <param name="epoch">
    /// For a slot's queue, the epoch of its lease. The listener with the highest gets everything, so a paused
    /// predecessor that the broker still counts as connected gets nothing. Null makes a queue that ends with this
    /// process.
    /// </param>
    public Listener Listen(string queue, long? epoch, Action<IReadOnlyList<Delivery>> receive)
    {
        var subscription = new Subscription(queue, epoch, receive);
        lock (_endpoints)
            _endpoints[subscription] = _bus is { } bus ? Connect(bus, subscription) : null;
        return new Listener(() => IsListening(subscription), cancel => StopListeningAsync(subscription, cancel));
    }

    internal static void Configure(IRabbitMqHostConfigurator host, Uri broker)
    {
        host.PublisherConfirmation = false;
        host.Heartbeat(TimeSpan.FromSeconds(10));

        // Left to itself, MassTransit speaks TLS only on port 5671, only in version 1.2, and to anyone with a
        // self-signed certificate.
        if (broker.Scheme == "amqps")
        {
            host.UseSsl(tls =>
            {
                tls.ServerName = broker.IdnHost;
                tls.Protocol = SslProtocols.None;
                tls.EnforcePolicyErrors(SslPolicyErrors.RemoteCertificateChainErrors);
            });
        }
    }

    protected override Task ExecuteAsync(CancellationToken stoppingToken)
    {
        LogContext.ConfigureCurrentLogContext(logs);
        if (_broker is not { } broker)
            return RunAsync(MassTransit.Bus.Factory.CreateUsingInMemory(bus => bus.AutoStart = false), stoppingToken);

        // MassTransit reconnects by itself, but up to 30 s after the broker is back. So each connection gets a new bus.
        return Broker.KeepConnectedAsync(
            broker,
            $"tallyway {settings.Replica} watch",
            (_, ended) => RunAsync(CreateOnRabbitMq(broker), ended),
            logs.CreateLogger<MessageBus>(),
            stoppingToken
        );
    }

    private static void Declare(IRabbitMqReceiveEndpointConfigurator rabbit, string queue, long? epoch)
    {
        rabbit.SetQueueArgument("x-message-ttl", EnvelopeLife);
        rabbit.SetQueueArgument("x-max-length", MaxQueuedEnvelopes);
        rabbit.Bind(Broker.Internal, binding =>
        {
            binding.ExchangeType = "direct";
            binding.RoutingKey = queue;
            binding.Durable = true;
            binding.AutoDelete = false;
        });
        if (epoch is { } priority)
        {
            rabbit.ConsumerPriority = (int)Math.Min(priority, int.MaxValue);
        }
        else
        {
            rabbit.AutoDelete = true;
            rabbit.QueueExpiration = TimeSpan.FromMinutes(1);
        }
    }

    private bool IsListening(Subscription subscription)
    {
        lock (_endpoints)
        {
            var endpoint = _endpoints.GetValueOrDefault(subscription);
            return _bus is not null && endpoint is { Ready.IsCompletedSuccessfully: true };
        }
    }

    private Task StopListeningAsync(Subscription subscription, CancellationToken cancel)
    {
        lock (_endpoints)
        {
            _endpoints.Remove(subscription, out var endpoint);
            return endpoint is not null && _bus is not null ? endpoint.StopAsync(cancel) : Task.CompletedTask;
        }
    }

    private Envelope Pack(IReadOnlyList<Delivery> deliveries)
    {
        if (_broker is not null || Envelope.WeightOf(deliveries) < LeastWeightKeptInMemory)
            return Envelope.Pack(deliveries);

        var id = Interlocked.Increment(ref _lastInMemoryId);
        _keptInMemory[id] = deliveries;
        return new Envelope(Payload: [], Compressed: false) { InMemoryId = id };
    }

    private IReadOnlyList<Delivery> Unpack(Envelope envelope)
    {
        if (envelope.InMemoryId is not { } id)
            return envelope.Unpack();
        return _keptInMemory.TryRemove(id, out var deliveries) ? deliveries : [];
    }

    private IBusControl CreateOnRabbitMq(Uri broker) =>
        MassTransit.Bus.Factory.CreateUsingRabbitMq(bus =>
        {
            bus.AutoStart = false;
            bus.Host(broker, $"tallyway {settings.Replica}", host => Configure(host, broker));
        });

    private async Task RunAsync(IBusControl bus, CancellationToken ended)
    {
        await bus.StartAsync(ended);
        lock (_endpoints)
        {
            foreach (var subscription in _endpoints.Keys.ToList())
                _endpoints[subscription] = Connect(bus, subscription);
            _bus = bus;
        }

        await Broker.UntilAsync(ended);

        lock (_endpoints)
            _bus = null;
        using var timeout = new CancellationTokenSource(StopTime);
        await bus.StopAsync(timeout.Token)
            .WaitAsync(timeout.Token)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private HostReceiveEndpointHandle Connect(IBusControl bus, Subscription subscription) =>
        bus.ConnectReceiveEndpoint(subscription.Queue, endpoint => ConfigureEndpoint(endpoint, subscription));

    private void ConfigureEndpoint(IReceiveEndpointConfigurator endpoint, Subscription subscription)
    {
        endpoint.ConfigureConsumeTopology = false;
        endpoint.PublishFaults = false;
        endpoint.ConcurrentMessageLimit = 1;
        endpoint.PrefetchCount = 256;
        endpoint.DiscardFaultedMessages();
        endpoint.DiscardSkippedMessages();
        if (endpoint is IRabbitMqReceiveEndpointConfigurator rabbit)
            Declare(rabbit, subscription.Queue, subscription.Epoch);
        endpoint.Handler<Envelope>(context =>
        {
            subscription.Receive(Unpack(context.Message));
            return Task.CompletedTask;
        });
    }

    private sealed record Subscription(string Queue, long? Epoch, Action<IReadOnlyList<Delivery>> Receive);
}

internal sealed record Listener(Func<bool> IsListening, Func<CancellationToken, Task> StopAsync);
