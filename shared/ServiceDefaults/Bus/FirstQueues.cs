namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// A slot's first queue never expires, and would be sent a copy of each envelope for ever once its listener has moved.
/// It cannot be deleted while its node is away, but the exchange that feeds it can.
/// </summary>
internal sealed class FirstQueues(BrokerConnection broker)
{
    private readonly Dictionary<string, Task> _unbinding = [];

    /// <summary>It waits until the lease names the new queue. Before then, the first may be a successor's.</summary>
    public void UnbindIfLeft(Listener listener)
    {
        var hasLeft = listener.HasMoved && listener.LeasedQueue == listener.Queue;
        var isDue = _unbinding.GetValueOrDefault(listener.Address) is null or { IsFaulted: true };
        if (hasLeft && isDue)
            _unbinding[listener.Address] = DeleteExchangeAsync(listener.Address);
    }

    private async Task DeleteExchangeAsync(string name)
    {
        await using var channel = await broker.Connection.CreateChannelAsync(cancellationToken: broker.Ended);
        await channel.ExchangeDeleteAsync(name, ifUnused: false, cancellationToken: broker.Ended);
    }
}
