namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// A watcher with no hub around it and nothing stored, for <c>tally exit</c>. Jobs are safe to repeat, so a second run
/// picks up where the first stopped.
/// </summary>
internal sealed class StandaloneWatcher(ChainProfile chain)
{
    private readonly Watcher _watcher = new(chain);

    public ChainStatus Status => _watcher.Status;

    /// <summary>Polls the node once. Null until every confirmed block has been read.</summary>
    public async Task<Sight?> PollAsync(
        IReadOnlyList<string> channels,
        IReadOnlyList<Job> jobs,
        CancellationToken cancel
    )
    {
        var watch = new WatchChain(Address.OfChain(chain.Id), Tag: "", channels, Hashes: [], jobs);
        Decide(watch);

        Poll? poll;
        while ((poll = Continue(batchIsOver: true)) is null)
            await Task.Delay(TimeSpan.FromMilliseconds(500), cancel);
        Decide(await poll.RunAsync(cancel));
        Continue(batchIsOver: false);

        return Decide(watch).Sends is [{ Message: ChainObserved observed }] ? observed.Sight : null;
    }

    private Decision Decide(Message message)
    {
        var decision = _watcher.Decide(message, DateTimeOffset.UtcNow);
        Apply(decision);
        return decision;
    }

    /// <summary>Takes the watcher's own steps, as the shell would, and gives the poll that it starts.</summary>
    private Poll? Continue(bool batchIsOver)
    {
        Poll? poll = null;
        while (_watcher.Continue(DateTimeOffset.UtcNow, batchIsOver) is { } step)
        {
            Apply(step);
            poll = step.Query as Poll;
        }

        return poll;
    }

    private void Apply(Decision decision)
    {
        foreach (var happened in decision.Events)
            _watcher.Apply(happened);
    }
}
