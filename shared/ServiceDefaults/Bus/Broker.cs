using System.Net.Security;
using RabbitMQ.Client;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Keeps a connection to RabbitMQ. Its users set themselves up anew on each, which is simpler than recovering them.
/// </summary>
public static partial class Broker
{
    /// <summary>Queues and exchanges whose name starts with this are the hub's own.</summary>
    public const string Internal = "tally.internal";

    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);

    /// <param name="use">Runs until its token says that the connection is lost or the process is stopping.</param>
    public static async Task KeepConnectedAsync(
        Uri broker,
        string name,
        Func<IConnection, CancellationToken, Task> use,
        ILogger log,
        CancellationToken stopping
    )
    {
        var factory = FactoryFor(broker, name);
        string? lastLoggedCause = null;
        while (!stopping.IsCancellationRequested)
        {
            try
            {
                using var ended = CancellationTokenSource.CreateLinkedTokenSource(stopping);
                await using var connection = await factory.CreateConnectionAsync(stopping);
                connection.ConnectionShutdownAsync += (_, _) => ended.CancelAsync();
                lastLoggedCause = null;
                await use(connection, ended.Token);
                await connection.AbortAsync(TimeSpan.FromSeconds(2));
            }
            catch (Exception error)
            {
                var cause = error.GetBaseException().Message;
                if (cause != lastLoggedCause && !stopping.IsCancellationRequested)
                    LogNoBroker(log, cause);
                lastLoggedCause = cause;
            }
            await Task.Delay(RetryPause, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>Ends, without an exception, when the token is cancelled.</summary>
    public static async Task UntilAsync(CancellationToken ended) =>
        await Task.Delay(Timeout.Infinite, ended).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    internal static ConnectionFactory FactoryFor(Uri broker, string name)
    {
        var factory = new ConnectionFactory
        {
            Uri = broker,
            ClientProvidedName = name,
            AutomaticRecoveryEnabled = false,
            RequestedHeartbeat = TimeSpan.FromSeconds(10),
            RequestedConnectionTimeout = TimeSpan.FromSeconds(5),

            // The most that a broker can allow. A message above this limit would break every connection that it is
            // delivered on.
            MaxInboundMessageBodySize = 512 << 20,
        };

        // For an amqps address, the library's own choice is to accept a certificate that was issued to another host.
        factory.Ssl.AcceptablePolicyErrors = SslPolicyErrors.None;
        return factory;
    }

    [LoggerMessage(LogLevel.Warning, "Cannot use RabbitMQ, and keeps trying: {Cause}")]
    private static partial void LogNoBroker(ILogger log, string cause);
}
