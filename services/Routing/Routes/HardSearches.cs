namespace Tallyway.Routing.Routes;

/// <summary>
/// The requests whose search is too long for the partition's own thread, and those that wait behind one of them in a
/// sequence. One search runs at a time. Nothing here is stored, and it has each pending payment at most once.
/// </summary>
internal sealed class HardSearches
{
    /// <summary>The shell drops a search, or its answer, when a queue is full.</summary>
    private static readonly TimeSpan LostAfter = TimeSpan.FromSeconds(10);

    private readonly Dictionary<Guid, LinkedList<RouteRequest>> _bySequence = [];
    private readonly HashSet<Guid> _waiting = [];

    /// <summary>The sequences whose first request is hard, and those that can go on.</summary>
    private readonly Queue<Guid> _hard = [];
    private readonly Queue<Guid> _resumed = [];
    private (RouteRequest Request, DateTimeOffset Since)? _running;

    /// <summary>False unless the request is here already, or must wait for an earlier one of its sequence.</summary>
    public bool TryQueue(RouteRequest request)
    {
        if (_waiting.Contains(request.Id))
            return true;
        if (!_bySequence.TryGetValue(request.Sequence, out var earlier))
            return false;

        earlier.AddLast(request);
        _waiting.Add(request.Id);
        return true;
    }

    /// <summary>For a request that has turned out to be hard. It stays the first of its sequence.</summary>
    public void Add(RouteRequest request)
    {
        _bySequence.TryAdd(request.Sequence, []);
        _bySequence[request.Sequence].AddFirst(request);
        _waiting.Add(request.Id);
        _hard.Enqueue(request.Sequence);
    }

    /// <summary>The next search to run, unless one is running.</summary>
    /// <param name="isSearching">A thread is at work on one, so that one is slow and not lost.</param>
    public RouteRequest? Start(DateTimeOffset now, bool isSearching)
    {
        if (isSearching && _running is var (slow, _))
            _running = (slow, now);
        if (_running is var (lost, since) && now - since > LostAfter)
        {
            _hard.Enqueue(lost.Sequence);
            _running = null;
        }
        if (_running is not null || !_hard.TryDequeue(out var sequence))
            return null;

        var request = _bySequence[sequence].First();
        _running = (request, now);
        return request;
    }

    /// <summary>Null for the answer of a search that was given up as lost.</summary>
    public RouteRequest? Finish(Guid id)
    {
        if (_running?.Request is not { } request || request.Id != id)
            return null;

        _running = null;
        _resumed.Enqueue(request.Sequence);
        return RemoveFirst(request.Sequence);
    }

    /// <summary>The next request that need wait no longer. The caller answers it, or adds it as hard.</summary>
    public RouteRequest? TakeResumed()
    {
        while (_resumed.TryPeek(out var sequence))
        {
            var isBlocked = _hard.Contains(sequence) || _running?.Request.Sequence == sequence;
            if (!isBlocked && _bySequence.ContainsKey(sequence))
                return RemoveFirst(sequence);
            _resumed.Dequeue();
        }
        return null;
    }

    private RouteRequest RemoveFirst(Guid sequence)
    {
        var requests = _bySequence[sequence];
        var first = requests.First();
        requests.RemoveFirst();
        _waiting.Remove(first.Id);
        if (requests.Count == 0)
            _bySequence.Remove(sequence);
        return first;
    }
}
