namespace Tallyway.ChainWatcher.Watching;

/// <summary>A watcher with no hub around it and nothing stored. Jobs are safe to repeat, so a second run picks up where one stopped.</summary>
internal sealed class Standalone(ChainProfile chain)
{
    private readonly Watcher _watcher = new(chain);

    public ChainStatus Status => (ChainStatus)Run(_watcher.Decide(new GetChain(), DateTimeOffset.UtcNow)).Answer!;

    /// <summary>Polls the node once. Null until every confirmed block has been read.</summary>
    public async Task<Sight?> LookAsync(
        IReadOnlyList<string> channels,
        IReadOnlyList<Job> jobs,
        CancellationToken cancel
    )
    {
        var watch = new WatchChain(Address.OfChain(chain.Id), "", channels, [], jobs);
        _watcher.Decide(watch, DateTimeOffset.UtcNow);
        Run(_watcher.Decide(await Finish(batchIsOver: true)!.RunAsync(null!, cancel), DateTimeOffset.UtcNow));
        Finish(batchIsOver: false);
        return _watcher.Decide(watch, DateTimeOffset.UtcNow).Sends is [{ Message: ChainObserved seen }]
            ? seen.Sight
            : null;
    }

    private Query? Finish(bool batchIsOver)
    {
        Query? poll = null;
        while (_watcher.Continue(DateTimeOffset.UtcNow, batchIsOver) is { } step)
            poll = Run(step).Query;
        return poll;
    }

    private Decision Run(Decision decision)
    {
        foreach (var happened in decision.Events)
            _watcher.Apply(happened);
        return decision;
    }
}
