using System.Net.Security;
using System.Security.Authentication;
using MassTransit;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>How MassTransit is configured. Only this and <see cref="MessageBus"/> know its types.</summary>
internal static class BusSetup
{
    private const int MaxQueuedEnvelopes = 10_000;

    /// <summary>By then the sender has asked again or given up.</summary>
    private static readonly TimeSpan EnvelopeLife = TimeSpan.FromSeconds(30);

    private static readonly TimeSpan UnusedQueueLife = TimeSpan.FromMinutes(1);

    public static IBusControl InMemory() => MassTransit.Bus.Factory.CreateUsingInMemory(bus => bus.AutoStart = false);

    public static IBusControl OnRabbitMq(Uri node, string name) =>
        MassTransit.Bus.Factory.CreateUsingRabbitMq(bus =>
        {
            bus.AutoStart = false;
            bus.Host(node, name, host => ConfigureHost(host, node));
        });

    public static void ConfigureHost(IRabbitMqHostConfigurator host, Uri node)
    {
        host.PublisherConfirmation = false;
        host.Heartbeat(Broker.Heartbeat);
        host.RequestedConnectionTimeout(TimeSpan.FromSeconds(Broker.PatienceSeconds));

        // Left to itself, MassTransit speaks TLS only on port 5671, only in version 1.2, and to anyone with a
        // self-signed certificate.
        if (node.Scheme == "amqps")
        {
            host.UseSsl(tls =>
            {
                tls.ServerName = node.IdnHost;
                tls.Protocol = SslProtocols.None;
                tls.EnforcePolicyErrors(SslPolicyErrors.RemoteCertificateChainErrors);
            });
        }
    }

    public static void ConfigureEndpoint(
        IReceiveEndpointConfigurator endpoint,
        Listener listener,
        Action<Envelope> receive
    )
    {
        endpoint.ConfigureConsumeTopology = false;
        endpoint.PublishFaults = false;
        endpoint.ConcurrentMessageLimit = 1;
        endpoint.PrefetchCount = 256;
        endpoint.DiscardFaultedMessages();
        endpoint.DiscardSkippedMessages();
        if (endpoint is IRabbitMqReceiveEndpointConfigurator rabbit)
            Declare(rabbit, listener);
        endpoint.Handler<Envelope>(context =>
        {
            receive(context.Message);
            return Task.CompletedTask;
        });
    }

    private static void Declare(IRabbitMqReceiveEndpointConfigurator rabbit, Listener listener)
    {
        rabbit.SetQueueArgument("x-message-ttl", EnvelopeLife);
        rabbit.SetQueueArgument("x-max-length", MaxQueuedEnvelopes);
        rabbit.Bind(Broker.Internal, binding =>
        {
            binding.ExchangeType = "direct";
            binding.RoutingKey = listener.Address;
            binding.Durable = true;
            binding.AutoDelete = false;
        });
        if (listener.Epoch is { } priority)
            rabbit.ConsumerPriority = (int)Math.Min(priority, int.MaxValue);

        // With an expiry, this deletes only the queue's exchange, so the queue outlasts a handover. A slot's first
        // queue must be declared as the first release did.
        if (listener.Epoch is null || listener.HasMoved)
        {
            rabbit.AutoDelete = true;
            rabbit.QueueExpiration = UnusedQueueLife;
        }
    }
}
