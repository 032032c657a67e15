namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Takes the envelopes for one address. In a cluster, a queue lives on one node and cannot be declared again while that
/// node is away. So senders name an address, and after any failure its listener moves to a queue with a new name.
/// </summary>
/// <param name="epoch">
/// For a slot, the epoch of its lease. The listener with the highest gets everything, so a paused predecessor that the
/// broker still counts as connected gets nothing. Null for an address that ends with this process.
/// </param>
/// <param name="queue">The one that the slot's last holder used, where its envelopes wait. Null for the first.</param>
internal sealed class Listener(string address, long? epoch, string? queue, Action<IReadOnlyList<Delivery>> receive)
{
    private int _silentSeconds;

    public string Address => address;

    public long? Epoch => epoch;

    public string Queue { get; private set; } = queue ?? address;

    /// <summary>The queue that the slot's lease names.</summary>
    public string? LeasedQueue { get; set; } = queue;

    /// <summary>The first queue has the name of its address. Unlike the later ones, it never expires.</summary>
    public bool HasMoved => Queue != address;

    /// <summary>An envelope has come through the present queue.</summary>
    public bool HasHeard { get; private set; }

    public void Receive(IReadOnlyList<Delivery> deliveries)
    {
        // On the process's own address only its own empty envelope counts, since that shows that it can send too.
        if (epoch is not null || deliveries.Count == 0)
        {
            Volatile.Write(ref _silentSeconds, 0);
            HasHeard = true;
        }
        receive(deliveries);
    }

    /// <summary>Gives the seconds so far.</summary>
    public int CountSilentSecond() => Interlocked.Increment(ref _silentSeconds);

    public void MoveToNewQueue()
    {
        Queue = $"{address}.{Guid.NewGuid():N}";
        HasHeard = false;
        Volatile.Write(ref _silentSeconds, 0);
    }
}
