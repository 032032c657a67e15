using System.Collections.Concurrent;

namespace Tallyway.ServiceDefaults.Bus;

/// <summary>
/// Encoding is a sixth of a busy hub's work, so within one process a heavy envelope is not encoded. Its deliveries are
/// kept here under a number. Light ones still are encoded, so that both kinds of bus behave alike.
/// </summary>
internal sealed class EnvelopePacker(bool isInMemory)
{
    private const int LeastWeightKept = 16;

    private readonly ConcurrentDictionary<long, IReadOnlyList<Delivery>> _kept = [];
    private long _lastId;

    public Envelope Pack(IReadOnlyList<Delivery> deliveries)
    {
        if (!isInMemory || Envelope.WeightOf(deliveries) < LeastWeightKept)
            return Envelope.Pack(deliveries);

        var id = Interlocked.Increment(ref _lastId);
        _kept[id] = deliveries;
        return new Envelope(Payload: [], Compressed: false) { InMemoryId = id };
    }

    public IReadOnlyList<Delivery> Unpack(Envelope envelope)
    {
        if (envelope.InMemoryId is not { } id)
            return envelope.Unpack();
        return _kept.TryRemove(id, out var deliveries) ? deliveries : [];
    }

    /// <summary>For an envelope that could not be sent.</summary>
    public void Discard(Envelope envelope)
    {
        if (envelope.InMemoryId is { } id)
            _kept.TryRemove(id, out _);
    }
}
