using RabbitMQ.Client;

namespace Tallyway.ServiceDefaults.Bus;

/// <param name="Ended">The connection is lost, or the process is stopping.</param>
public sealed record BrokerConnection(Uri Node, IConnection Connection, CancellationToken Ended);

/// <summary>
/// Keeps a connection to one node of RabbitMQ, and turns to the next node when that one fails or goes silent. Its user
/// sets itself up anew on each connection, which is simpler than recovering one.
/// </summary>
public sealed partial class BrokerLink(IReadOnlyList<Uri> nodes, string name, ILogger log)
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan CloseTime = TimeSpan.FromSeconds(2);

    private string? _lastCause;

    /// <summary>For a user that is not ready: what it waits for, and why the last connection failed.</summary>
    public string WaitsFor => _lastCause is { } cause ? $"RabbitMQ ({cause})" : "RabbitMQ";

    /// <param name="use">Runs until its connection has ended. By throwing, it asks for a new one.</param>
    public async Task KeepAsync(Func<BrokerConnection, Task> use, CancellationToken stopping)
    {
        // Replicas begin at different nodes, which spreads their queues over the cluster.
        for (var turn = Random.Shared.Next(nodes.Count); !stopping.IsCancellationRequested; turn++)
        {
            try
            {
                await ConnectAndUseAsync(nodes[turn % nodes.Count], use, stopping);
            }
            catch (Exception error)
            {
                var cause = error.GetBaseException().Message;
                if (cause != _lastCause && !stopping.IsCancellationRequested)
                    LogNoBroker(cause);
                _lastCause = cause;
            }
            await Task.Delay(RetryPause / nodes.Count, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>
    /// Throws once the node leaves a question unanswered. The protocol's heartbeats would take half a minute. Seconds
    /// are counted one by one, so a process that was paused does not blame the node.
    /// </summary>
    private static async Task PingAsync(IConnection connection, CancellationToken ended)
    {
        // A broker that is short of memory or disk says so, and then reads nothing until that has passed.
        var isBlocked = false;
        connection.ConnectionBlockedAsync += (_, _) => Task.FromResult(isBlocked = true);
        connection.ConnectionUnblockedAsync += (_, _) => Task.FromResult(isBlocked = false);

        var opening = connection.CreateChannelAsync(cancellationToken: ended);
        Task ping = opening;
        var silentSeconds = 0;
        while (silentSeconds < Broker.PatienceSeconds)
        {
            await Task.Delay(TimeSpan.FromSeconds(1), ended);
            silentSeconds = ping.IsCompleted || isBlocked ? 0 : silentSeconds + 1;
            if (ping.IsCompleted && !isBlocked)
                ping = (await opening).ExchangeDeclarePassiveAsync("amq.direct", ended);
        }
        throw new IOException("The node has gone silent.");
    }

    private static async Task CloseAsync(IConnection connection, CancellationTokenSource ended, Task serving)
    {
        using (ended)
        {
            await connection.AbortAsync(CloseTime).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await serving.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await connection.DisposeAsync().AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task ConnectAndUseAsync(Uri node, Func<BrokerConnection, Task> use, CancellationToken stopping)
    {
        var connection = await ConnectAsync(node, stopping);
        var closed = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        connection.ConnectionShutdownAsync += (_, reason) =>
            Task.FromResult(closed.TrySetException(new IOException(reason.ReplyText)));

        var ended = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        var serving = use(new BrokerConnection(node, connection, ended.Token));
        var firstToEnd = await Task.WhenAny(serving, closed.Task, PingAsync(connection, ended.Token));
        await ended.CancelAsync();

        if (stopping.IsCancellationRequested)
        {
            await serving.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await CloseAsync(connection, ended, serving);
            return;
        }

        // Closing waits for a node that may never answer, and the next connection must not wait for that.
        _ = CloseAsync(connection, ended, serving);
        await firstToEnd;
    }

    private async Task<IConnection> ConnectAsync(Uri node, CancellationToken stopping)
    {
        var connecting = Broker.FactoryFor(node, name).CreateConnectionAsync(stopping);
        try
        {
            return await connecting.WaitAsync(TimeSpan.FromSeconds(Broker.PatienceSeconds), stopping);
        }
        catch (TimeoutException)
        {
            _ = CloseLateAsync();
            throw new IOException($"{node.Authority} does not answer.");
        }

        async Task CloseLateAsync() => await (await connecting).DisposeAsync();
    }

    [LoggerMessage(LogLevel.Warning, "Cannot use RabbitMQ, and keeps trying: {Cause}")]
    private partial void LogNoBroker(string cause);
}
