namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// When to poll a chain next, and through which node. A hosted node charges for each call, so a hub that waits for
/// nothing polls seldom, and one that waits polls once a block.
/// </summary>
internal sealed class PollPace(ChainProfile chain)
{
    private const int MaxDoublings = 4;

    private static readonly TimeSpan ShortestPause = TimeSpan.FromSeconds(1);

    /// <summary>Ethereum's. A development chain makes blocks on demand, so their distance says nothing.</summary>
    private static readonly TimeSpan LongestBlockTime = TimeSpan.FromSeconds(12);

    /// <summary>A node that shows no new block for so long may be cut off from its chain.</summary>
    private static readonly TimeSpan StalledAfter = TimeSpan.FromMinutes(2);

    /// <summary>
    /// A safe or finalized block moves only every few minutes, and can stand still while the head moves.
    /// </summary>
    private static readonly TimeSpan UnconfirmedAfter = TimeSpan.FromMinutes(20);

    private static readonly TimeSpan BackToFirstNodeAfter = TimeSpan.FromMinutes(10);

    private TimeSpan _blockTime = ShortestPause;
    private DateTimeOffset _lastPollEnded;
    private DateTimeOffset? _onNodeSince;
    private DateTimeOffset _lastNewHeadAt;
    private DateTimeOffset _lastNewConfirmedAt;
    private Block? _lastBlock;
    private long _highestHead;
    private int _node;
    private int _failures;
    private bool _leftWorkUndone;

    public Node Node => chain.Nodes[_node];

    /// <param name="hasWork">There is something to do even if no block has come.</param>
    /// <param name="isWaiting">A transaction or a job waits for the next blocks.</param>
    public DateTimeOffset NextPollAt(bool hasWork, bool isWaiting) => _lastPollEnded + Pause(hasWork, isWaiting);

    public void Note(Polled polled, bool hadWork, DateTimeOffset now)
    {
        _lastPollEnded = now;
        _leftWorkUndone = hadWork && (polled.Reached is null || polled.HasFailedInPart);
        if (polled.Reached is { } block)
            NoteBlock(block, now);
        if (polled.Head > _highestHead)
            _lastNewHeadAt = now;
        _highestHead = Math.Max(_highestHead, polled.Head);

        var hasFailed = polled is { Reached: null, Trouble: not null };
        _failures = hasFailed ? _failures + 1 : 0;
        ChooseNode(hasFailed || polled.HasFailedInPart, now);
    }

    private TimeSpan Pause(bool hasWork, bool isWaiting)
    {
        var shortest = chain.PollEvery ?? ShortestPause;

        // Each node is tried once before the pauses grow.
        if (_failures > 0)
            return shortest * (1 << Math.Min((_failures - 1) / chain.Nodes.Count, MaxDoublings));
        if (hasWork)
            return _leftWorkUndone ? shortest : TimeSpan.Zero;
        return chain.PollEvery ?? (isWaiting && _blockTime < chain.IdlePause ? _blockTime : chain.IdlePause);
    }

    private void NoteBlock(Block block, DateTimeOffset now)
    {
        if (block != _lastBlock)
            _lastNewConfirmedAt = now;
        if (_lastBlock is { } last && block.Number > last.Number)
        {
            var seconds = (double)(block.Time - last.Time) / (block.Number - last.Number);
            _blockTime = TimeSpan.FromSeconds(
                Math.Clamp(seconds, ShortestPause.TotalSeconds, LongestBlockTime.TotalSeconds)
            );
        }
        _lastBlock = block;
    }

    private void ChooseNode(bool hasFailed, DateTimeOffset now)
    {
        _onNodeSince ??= now;
        var timeOnNode = now - _onNodeSince;
        var standsStill = now - _lastNewHeadAt > StalledAfter || now - _lastNewConfirmedAt > UnconfirmedAfter;
        var hasStalled = timeOnNode > StalledAfter && standsStill;
        if (hasFailed || hasStalled)
            TurnTo((_node + 1) % chain.Nodes.Count, now);
        else if (_node != 0 && timeOnNode > BackToFirstNodeAfter)
            TurnTo(0, now);
    }

    private void TurnTo(int node, DateTimeOffset now)
    {
        _node = node;
        _onNodeSince = now;
    }
}
