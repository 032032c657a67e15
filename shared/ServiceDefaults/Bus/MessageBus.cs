using MassTransit;
using Microsoft.Extensions.Hosting;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Carries envelopes to their addresses, in memory or through RabbitMQ. An envelope may be lost. Every message is
/// repeated from a journal or by its caller, so the broker stores nothing.
/// </summary>
internal sealed class MessageBus(Settings settings, ILoggerFactory logs) : BackgroundService, IReadiness
{
    /// <summary>Declaring a queue waits until a cluster has noticed that one of its nodes is gone.</summary>
    private const int FirstEchoSeconds = 12;

    private const int EchoSeconds = Broker.PatienceSeconds + 1;

    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(2);

    private readonly bool _isInMemory = settings.RabbitMqNodes.Count == 0;
    private readonly EnvelopePacker _packer = new(isInMemory: settings.RabbitMqNodes.Count == 0);
    private readonly BrokerLink _link = new(
        settings.RabbitMqNodes,
        $"tallyway {settings.Replica} watch",
        logs.CreateLogger<MessageBus>()
    );

    /// <summary>A listener has no endpoint while the bus is not connected.</summary>
    private readonly Dictionary<Listener, HostReceiveEndpointHandle?> _endpoints = [];

    private volatile IBusControl? _bus;

    public string? WaitsFor
    {
        get
        {
            lock (_endpoints)
            {
                var ownAddresses = _endpoints.Keys.Where(listener => listener.Epoch is null);
                return _bus is not null && ownAddresses.All(IsListening) ? null : _link.WaitsFor;
            }
        }
    }

    public async Task SendAsync(string address, IReadOnlyList<Delivery> deliveries, CancellationToken cancel)
    {
        var target = new Uri(_isInMemory ? $"queue:{address}" : $"exchange:{Broker.Internal}?type=direct");
        var bus = _bus ?? throw new IOException("The bus is not connected.");
        var endpoint = await bus.GetSendEndpoint(target).WaitAsync(cancel);
        var envelope = _packer.Pack(deliveries);
        try
        {
            await endpoint.Send(
                envelope,
                context =>
                {
                    context.Durable = false;
                    context.TrySetRoutingKey(address);
                },
                cancel
            );
        }
        catch
        {
            _packer.Discard(envelope);
            throw;
        }
    }

    /// <summary>Its deliveries come whenever the bus is connected: in order, and one envelope at a time.</summary>
    public void Listen(Listener listener)
    {
        lock (_endpoints)
            _endpoints[listener] = _bus is { } bus ? Connect(bus, listener) : null;
    }

    public bool IsListening(Listener listener)
    {
        lock (_endpoints)
            return _endpoints.GetValueOrDefault(listener) is { Ready.IsCompletedSuccessfully: true };
    }

    public Task StopListeningAsync(Listener listener, CancellationToken cancel)
    {
        lock (_endpoints)
        {
            _endpoints.Remove(listener, out var endpoint);
            return endpoint?.StopAsync(cancel) ?? Task.CompletedTask;
        }
    }

    protected override Task ExecuteAsync(CancellationToken stoppingToken)
    {
        LogContext.ConfigureCurrentLogContext(logs);
        if (_isInMemory)
            return RunAsync(BusSetup.InMemory(), () => Broker.UntilAsync(stoppingToken), stoppingToken);

        // MassTransit reconnects by itself, but up to 30 s after the broker is back. So each connection gets a new bus.
        return _link.KeepAsync(
            broker =>
                RunAsync(
                    BusSetup.OnRabbitMq(broker.Node, $"tallyway {settings.Replica}"),
                    () => WatchQueuesAsync(broker),
                    broker.Ended
                ),
            stoppingToken
        );
    }

    private static async Task StopAsync(IBusControl bus)
    {
        using var timeout = new CancellationTokenSource(StopTime);
        await bus.StopAsync(timeout.Token)
            .WaitAsync(timeout.Token)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task RunAsync(IBusControl bus, Func<Task> watch, CancellationToken ended)
    {
        await bus.StartAsync(ended);
        Attach(bus, ended);

        // The next connection begins as soon as this one's token is cancelled.
        await using var detach = ended.Register(() => Detach(bus));
        try
        {
            await watch();
            await StopAsync(bus);
        }
        catch
        {
            Detach(bus);
            _ = StopAsync(bus);
            throw;
        }
    }

    private void Attach(IBusControl bus, CancellationToken ended)
    {
        lock (_endpoints)
        {
            if (ended.IsCancellationRequested)
                return;

            foreach (var listener in _endpoints.Keys.ToList())
                _endpoints[listener] = Connect(bus, listener);
            _bus = bus;
        }
    }

    private void Detach(IBusControl bus)
    {
        lock (_endpoints)
        {
            if (_bus != bus)
                return;

            _bus = null;
            foreach (var listener in _endpoints.Keys.ToList())
            {
                _endpoints[listener] = null;
                listener.MoveToNewQueue();
            }
        }
    }

    private HostReceiveEndpointHandle Connect(IBusControl bus, Listener listener) =>
        bus.ConnectReceiveEndpoint(listener.Queue, endpoint =>
            BusSetup.ConfigureEndpoint(endpoint, listener, envelope => listener.Receive(_packer.Unpack(envelope)))
        );

    /// <summary>
    /// Throws once a queue fails. A connection can be sound while a queue on another node is gone, so each quiet
    /// listener is sent an empty envelope, which must come back.
    /// </summary>
    private async Task WatchQueuesAsync(BrokerConnection broker)
    {
        var firstQueues = new FirstQueues(broker);
        while (!broker.Ended.IsCancellationRequested)
        {
            foreach (var (listener, ready) in Endpoints())
            {
                if (ready.IsFaulted)
                    await ready;
                CheckEcho(listener, broker.Ended);
                firstQueues.UnbindIfLeft(listener);
            }
            await Task.Delay(TimeSpan.FromSeconds(1), broker.Ended)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private List<(Listener Listener, Task Ready)> Endpoints()
    {
        lock (_endpoints)
            return [.. _endpoints.Select(endpoint => (endpoint.Key, endpoint.Value?.Ready ?? Task.CompletedTask))];
    }

    private void CheckEcho(Listener listener, CancellationToken ended)
    {
        var silentSeconds = listener.CountSilentSecond();
        if (silentSeconds > (listener.HasHeard ? EchoSeconds : FirstEchoSeconds))
            throw new IOException("One of its queues has gone silent.");
        if (silentSeconds > 1)
            _ = SendAsync(listener.Address, [], ended);
    }
}
