using System.Net.Security;
using RabbitMQ.Client;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>What all of the hub's connections to RabbitMQ have in common.</summary>
public static class Broker
{
    /// <summary>Queues and exchanges whose name starts with this are the hub's own.</summary>
    public const string Internal = "tally.internal";

    /// <summary>A node that takes longer to connect or to answer is taken to be gone.</summary>
    internal const int PatienceSeconds = 3;

    /// <summary>This is how the broker learns that we are gone. We ask it more often whether it is.</summary>
    internal static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(10);

    /// <summary>Ends, without an exception, when the token is cancelled.</summary>
    public static async Task UntilAsync(CancellationToken ended) =>
        await Task.Delay(Timeout.Infinite, ended).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    internal static ConnectionFactory FactoryFor(Uri node, string name)
    {
        var factory = new ConnectionFactory
        {
            Uri = node,
            ClientProvidedName = name,
            AutomaticRecoveryEnabled = false,
            RequestedHeartbeat = Heartbeat,
            RequestedConnectionTimeout = TimeSpan.FromSeconds(PatienceSeconds),

            // The most that a broker can allow. A message above this limit would break every connection that it is
            // delivered on.
            MaxInboundMessageBodySize = 512 << 20,
        };

        // For an amqps address, the library's own choice is to accept a certificate that was issued to another host.
        factory.Ssl.AcceptablePolicyErrors = SslPolicyErrors.None;
        return factory;
    }
}
