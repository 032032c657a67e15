using System.Collections.Concurrent;
using System.Net.Security;
using System.Security.Authentication;
using MassTransit;
using Microsoft.Extensions.Hosting;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Carries envelopes between queues, in memory or through RabbitMQ. This is the only file that knows MassTransit.
/// Delivery is best effort: every conversation is repeated from a journal or by its caller, so the broker need not store anything.
/// </summary>
internal sealed class Transport(Settings settings, ILoggerFactory logs) : BackgroundService, IReadiness
{
    private const int MaxQueuedEnvelopes = 10_000;

    /// <summary>Encoding is a sixth of a busy hub's work. Fewer letters are encoded on either bus, so that both behave alike.</summary>
    private const int LeastWeightOfATicket = 16;

    /// <summary>By then the sender has asked again or given up.</summary>
    private static readonly TimeSpan EnvelopeLife = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(2);

    private readonly Uri? _broker = settings.RabbitMq;
    private readonly Dictionary<Subscription, HostReceiveEndpointHandle?> _listening = [];
    private readonly ConcurrentDictionary<long, IReadOnlyList<Letter>> _ticketed = [];
    private volatile IBusControl? _bus;
    private long _lastTicket;

    public bool IsReady => _bus?.CheckHealth().Status == BusHealthStatus.Healthy;

    public async Task SendAsync(string queue, IReadOnlyList<Letter> letters, CancellationToken cancel)
    {
        var address = new Uri(_broker is null ? $"queue:{queue}" : $"exchange:{Broker.Internal}?type=direct");
        var endpoint = await (_bus ?? throw new IOException("The bus is not connected."))
            .GetSendEndpoint(address)
            .WaitAsync(cancel);
        var envelope = Seal(letters);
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
        catch when (envelope.Ticket is { } ticket)
        {
            _ticketed.TryRemove(ticket, out _);
            throw;
        }
    }

    /// <summary>Hands the letters of a queue's envelopes to <paramref name="receive"/>, an envelope at a time, in order, whenever the bus is connected.</summary>
    /// <param name="epoch">
    /// For a slot's queue, the epoch of its lease. The listener with the highest gets everything, so a paused predecessor
    /// that the broker still counts as connected gets nothing. Null makes a queue that ends with this process.
    /// </param>
    public Listener Listen(string queue, long? epoch, Action<IReadOnlyList<Letter>> receive)
    {
        var subscription = new Subscription(queue, epoch, receive);
        lock (_listening)
            _listening[subscription] = _bus is { } bus ? Connect(bus, subscription) : null;
        return new Listener(IsListening, StopListeningAsync);

        bool IsListening()
        {
            lock (_listening)
            {
                return _bus is not null
                    && _listening.GetValueOrDefault(subscription) is { Ready.IsCompletedSuccessfully: true };
            }
        }

        Task StopListeningAsync(CancellationToken cancel)
        {
            lock (_listening)
            {
                return _listening.Remove(subscription, out var handle) && _bus is not null
                    ? handle!.StopAsync(cancel)
                    : Task.CompletedTask;
            }
        }
    }

    internal static void Configure(IRabbitMqHostConfigurator host, Uri broker)
    {
        host.PublisherConfirmation = false;
        host.Heartbeat(TimeSpan.FromSeconds(10));

        // Left to itself, MassTransit speaks TLS only on port 5671, only in version 1.2, and to anyone with a self-signed certificate.
        if (broker.Scheme == "amqps")
        {
            host.UseSsl(tls =>
            {
                (tls.ServerName, tls.Protocol) = (broker.IdnHost, SslProtocols.None);
                tls.EnforcePolicyErrors(SslPolicyErrors.RemoteCertificateChainErrors);
            });
        }
    }

    /// <summary>MassTransit reconnects by itself, but up to 30 s after the broker is back. So each connection gets a new bus.</summary>
    protected override Task ExecuteAsync(CancellationToken stoppingToken)
    {
        LogContext.ConfigureCurrentLogContext(logs);
        return _broker is null
            ? RunAsync(MassTransit.Bus.Factory.CreateUsingInMemory(bus => bus.AutoStart = false), stoppingToken)
            : Broker.KeepConnectedAsync(
                _broker,
                $"tallyway {settings.Replica} watch",
                (_, ended) => RunAsync(OnRabbitMq(_broker), ended),
                logs.CreateLogger<Transport>(),
                stoppingToken
            );
    }

    private Envelope Seal(IReadOnlyList<Letter> letters)
    {
        if (_broker is not null || letters.Sum(letter => letter.Body.Weigh()) < LeastWeightOfATicket)
            return Envelope.Seal(letters);
        var ticket = Interlocked.Increment(ref _lastTicket);
        _ticketed[ticket] = letters;
        return new Envelope([], Compressed: false) { Ticket = ticket };
    }

    private IReadOnlyList<Letter> Open(Envelope envelope) =>
        envelope.Ticket is not { } ticket ? envelope.Open()
        : _ticketed.TryRemove(ticket, out var letters) ? letters
        : [];

    private IBusControl OnRabbitMq(Uri broker) =>
        MassTransit.Bus.Factory.CreateUsingRabbitMq(bus =>
        {
            bus.AutoStart = false;
            bus.Host(broker, $"tallyway {settings.Replica}", host => Configure(host, broker));
        });

    private async Task RunAsync(IBusControl bus, CancellationToken ended)
    {
        await bus.StartAsync(ended);
        lock (_listening)
        {
            foreach (var subscription in _listening.Keys.ToList())
                _listening[subscription] = Connect(bus, subscription);
            _bus = bus;
        }
        await Broker.UntilAsync(ended);
        lock (_listening)
            _bus = null;
        using var patience = new CancellationTokenSource(StopTime);
        await bus.StopAsync(patience.Token)
            .WaitAsync(patience.Token)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private HostReceiveEndpointHandle Connect(IBusControl bus, Subscription subscription) =>
        bus.ConnectReceiveEndpoint(subscription.Queue, endpoint =>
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
                subscription.Receive(Open(context.Message));
                return Task.CompletedTask;
            });
        });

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

    private sealed record Subscription(string Queue, long? Epoch, Action<IReadOnlyList<Letter>> Receive);
}

internal sealed record Listener(Func<bool> IsListening, Func<CancellationToken, Task> StopAsync);
