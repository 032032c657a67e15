namespace Tallyway.ChainWatcher.Watching;

/// <summary>What a poll must check of its node before it believes it.</summary>
internal enum NodeCheck
{
    None,

    /// <summary>After an error, another node may be behind the address.</summary>
    ChainId,

    /// <summary>Also the contracts, and whether it traces.</summary>
    Everything,
}

/// <summary>What the polls so far have shown of one node.</summary>
internal sealed class NodeNotes(int maxLogRange)
{
    /// <summary>
    /// A refusal may have been for a stretch with many logs, so a longer range is tried again in time.
    /// </summary>
    private const int FullRangesBeforeDoubling = 100;

    private readonly int _maxLogRange = maxLogRange;
    private int _fullRanges;

    public NodeCheck Check { get; private set; } = NodeCheck.Everything;

    /// <summary>The most blocks that it takes in one request for logs.</summary>
    public int LogRange { get; private set; } = maxLogRange;

    /// <summary>Null if it traces transactions.</summary>
    public string? WhyNoTraces { get; private set; }

    public void Note(Polled polled)
    {
        if (Check == NodeCheck.Everything && polled.HasCheckedNode)
            WhyNoTraces = polled.WhyNoTraces;

        var hasFailed = polled is { Reached: null, Trouble: not null };
        if (polled.HasCheckedNode)
            Check = hasFailed ? NodeCheck.ChainId : NodeCheck.None;
        if (polled.LogRange is { } range)
            NoteRange(range, isCaughtUp: polled.IsCaughtUp || hasFailed);
    }

    private void NoteRange(int range, bool isCaughtUp)
    {
        _fullRanges = range < LogRange || isCaughtUp ? 0 : _fullRanges + 1;
        LogRange = range;
        if (_fullRanges < FullRangesBeforeDoubling)
            return;

        _fullRanges = 0;
        LogRange = Math.Min(2 * range, _maxLogRange);
    }
}
