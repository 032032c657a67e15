namespace Tallyway.ServiceDefaults.Bus;

/// <summary>A queue of deliveries that is bounded by their total weight. Not thread-safe.</summary>
internal sealed class WeighedQueue(int capacity)
{
    private readonly Queue<(Delivery Delivery, int Weight)> _deliveries = [];

    public int Weight { get; private set; }

    /// <summary>A queue with any room takes a delivery of any weight, so that a heavy one cannot be starved.</summary>
    public bool TryAdd(Delivery delivery)
    {
        if (Weight >= capacity)
            return false;

        var weight = Math.Max(1, delivery.Body.Weigh());
        _deliveries.Enqueue((delivery, weight));
        Weight += weight;
        return true;
    }

    /// <summary>The oldest deliveries, up to the one with which they reach the weight.</summary>
    public List<Delivery> Take(int weight)
    {
        var taken = new List<Delivery>();
        while (weight > 0 && _deliveries.TryDequeue(out var next))
        {
            taken.Add(next.Delivery);
            weight -= next.Weight;
            Weight -= next.Weight;
        }

        return taken;
    }
}
