using RabbitMQ.Client;
using RabbitMQ.Client.Exceptions;

namespace Tallyway.Gateway.Bus;

internal sealed record Publication(string Exchange, string RoutingKey, BasicProperties Properties, byte[] Body);

/// <summary>
/// Publishes in order, and ends when the broker has confirmed all. Any failure is an <see cref="IOException"/>: try
/// again.
/// </summary>
internal sealed class Publisher
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    /// <summary>Set by <see cref="PublicBus"/> on each new connection.</summary>
    public IChannel? Channel { private get; set; }

    public async Task PublishAsync(IEnumerable<Publication> messages, CancellationToken cancel)
    {
        if (Channel is not { IsOpen: true } channel)
            throw new IOException("The hub is not connected to RabbitMQ.");
        try
        {
            await Task.WhenAll(
                    messages.Select(message =>
                        channel
                            .BasicPublishAsync(
                                message.Exchange,
                                message.RoutingKey,
                                mandatory: false,
                                message.Properties,
                                message.Body,
                                CancellationToken.None
                            )
                            .AsTask()
                    )
                )
                .WaitAsync(Patience, cancel);
        }
        catch (Exception error)
            when (error is RabbitMQClientException or PublishException or TimeoutException or ObjectDisposedException)
        {
            throw new IOException($"RabbitMQ did not confirm a message: {error.Message}");
        }
    }
}
