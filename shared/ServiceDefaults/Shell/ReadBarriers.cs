using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// Lets a caller read its own writes. It holds each <see cref="IFresh"/> message behind a barrier, asks every source
/// how far its journal has got, and releases the message once the core has observed that much.
/// </summary>
/// <param name="incarnation">
/// Differs with each start, so that an answer to an earlier start's probe opens no barrier.
/// </param>
internal sealed class ReadBarriers(Address self, FeedSubscriber feeds, Guid incarnation)
{
    private const int MaxHeld = 20_000;

    private static readonly TimeSpan MaxHoldTime = TimeSpan.FromMinutes(2);

    /// <summary>The oldest first.</summary>
    private readonly List<Barrier> _barriers = [];

    private List<Delivery> _heldInThisBatch = [];
    private int _heldCount;
    private long _barriersRaised;

    public IEnumerable<Delivery> HeldCommands => _barriers.SelectMany(barrier => barrier.Commands);

    public void Hold(Delivery delivery, BatchResult result)
    {
        if (_heldCount >= MaxHeld)
        {
            result.Answer(delivery, ShellProblem.Overloaded);
            return;
        }

        _heldInThisBatch.Add(delivery);
        _heldCount++;
    }

    /// <summary>Puts all that this batch has held behind one barrier.</summary>
    public void Raise(DateTimeOffset now, BatchResult result)
    {
        if (_heldInThisBatch.Count == 0)
            return;

        _barriersRaised++;
        var barrier = new Barrier(
            Wire.IdOf($"{incarnation}/{_barriersRaised}"),
            _heldInThisBatch,
            Expires: now + MaxHoldTime
        );
        _heldInThisBatch = [];
        _barriers.Add(barrier);
        ProbeSources(barrier, result);
    }

    /// <summary>Takes a source's answer to a probe. Only its first answer for a barrier counts.</summary>
    public void Learn(Head head)
    {
        if (feeds.Follows(head.Source))
            _barriers.Find(barrier => barrier.Id == head.Barrier)?.Heads.TryAdd(head.Source, head.Version);
    }

    /// <summary>
    /// Releases what waits behind a barrier that has been reached, or behind any that was raised before it.
    /// </summary>
    public IReadOnlyList<Delivery> ReleaseReached()
    {
        // This runs after every message, so the usual case returns before anything is allocated.
        if (_barriers.Count == 0)
            return [];

        var reachedCount = _barriers.FindLastIndex(IsReached) + 1;
        return reachedCount == 0 ? [] : RemoveOldest(reachedCount);
    }

    public List<Delivery> ReleaseAll() => RemoveOldest(_barriers.Count);

    /// <summary>
    /// Refuses what has waited too long, and probes again. The newest barrier is enough, since it opens the rest.
    /// </summary>
    public void Tick(DateTimeOffset now, BatchResult result)
    {
        var expiredCount = _barriers.FindLastIndex(barrier => barrier.Expires < now) + 1;
        foreach (var delivery in RemoveOldest(expiredCount))
            result.Answer(delivery, ShellProblem.Unavailable);

        if (_barriers is [.., var newest])
            ProbeSources(newest, result);
    }

    private bool IsReached(Barrier barrier)
    {
        var allHaveAnswered = barrier.Heads.Count == feeds.Journals.Count;
        return allHaveAnswered && barrier.Heads.All(head => feeds.PositionIn(head.Key) >= head.Value);
    }

    private List<Delivery> RemoveOldest(int count)
    {
        var released = _barriers.Take(count).SelectMany(barrier => barrier.Held).ToList();
        _barriers.RemoveRange(0, count);
        _heldCount -= released.Count;
        return released;
    }

    private void ProbeSources(Barrier barrier, BatchResult result)
    {
        foreach (var source in feeds.Journals.Where(source => !barrier.Heads.ContainsKey(source)))
            result.Send(source, new Probe(self, barrier.Id));
    }

    private sealed record Barrier(Guid Id, List<Delivery> Held, DateTimeOffset Expires)
    {
        /// <summary>The version that each source has reported.</summary>
        public Dictionary<Address, long> Heads { get; } = [];

        public List<Delivery> Commands { get; } = Held.FindAll(delivery => delivery.Body is IKeyed);
    }
}
