using Microsoft.Extensions.Configuration;
using Tallyway.ChainWatcher;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.Tests.Chains;

/// <summary>
/// The production watcher, with an owner who asks for jobs every second. Its polls are real, its clock is the test's,
/// and it has a gas account of its own.
/// </summary>
internal sealed class DrivenWatcher
{
    private readonly HubKeys _keys = new($"{Guid.NewGuid()}");
    private readonly List<(DateTimeOffset At, Polled Answer)> _running = [];
    private readonly Provider _first;
    private readonly Watcher _watcher;
    private DateTimeOffset _now = DateTimeOffset.UtcNow;

    /// <param name="settings">As <c>NAME=VALUE</c>.</param>
    public DrivenWatcher(IReadOnlyList<Provider> nodes, params string[] settings)
    {
        var chains = string.Join(' ', nodes.Select(node => $"{Tally.Chains.LocalChain.Id}={node.Url.AbsoluteUri}"));
        var chain = SettingsOf([$"TALLY_CHAINS={chains}", .. settings]).Chains.Single();
        _watcher = new Watcher(ChainWatcherService.ProfileOf(chain, _keys));
        _first = nodes[0];
    }

    public ChainStatus Status => _watcher.Status;

    public List<Job> Jobs { get; } = [];

    public List<string> Channels { get; } = [];

    /// <summary>The last answer to its owner.</summary>
    public ChainObserved? Observed { get; private set; }

    /// <summary>How long each call to the first node takes, on the test's clock.</summary>
    public TimeSpan TimePerCall { get; set; }

    public List<Fact> Facts { get; } = [];

    /// <summary>Of each poll, whether or not it had any.</summary>
    public List<string?> Troubles { get; } = [];

    public static Settings SettingsOf(params string[] settings)
    {
        var pairs = settings
            .Select(setting => setting.Split('=', 2))
            .ToDictionary(pair => pair[0], string? (pair) => pair[1]);
        return new Settings(new ConfigurationBuilder().AddInMemoryCollection(pairs).Build());
    }

    /// <summary>Asks for a job with a deadline, and gives the hash that it registers.</summary>
    public string RegisterASecret()
    {
        var id = Guid.NewGuid();
        var secret = _keys.LockSecret(id);
        var held = new HashLock(id, From: 0, Amount: 1, Hex.LockOf(secret), _now.AddDays(7).ToUnixTimeSeconds());
        Jobs.Add(new Register(held, _keys.Seal(secret)));
        return held.Hash;
    }

    public async Task TickAsync(int seconds)
    {
        for (var end = _now.AddSeconds(seconds); _now < end; _now += TimeSpan.FromSeconds(1))
        {
            foreach (var (_, answer) in _running.Where(poll => poll.At <= _now))
                Apply(_watcher.Decide(answer, _now));
            _running.RemoveAll(poll => poll.At <= _now);
            await ContinueAsync(batchIsOver: false);

            var watch = new WatchChain(Address.Directory, Tag: "", [.. Channels], Hashes: [], [.. Jobs]);
            if (_watcher.Decide(watch, _now).Sends is [{ Message: ChainObserved observed }])
                Observed = observed;
            await ContinueAsync(batchIsOver: true);
        }
    }

    public async Task ReadUpToAsync(long block)
    {
        for (var limit = _now.AddHours(1); Status.Block < block; await TickAsync(1))
            Assert.True(_now < limit, Status.Trouble);
    }

    private async Task ContinueAsync(bool batchIsOver)
    {
        while (_watcher.Continue(_now, batchIsOver) is { } step)
        {
            Apply(step);
            if (step.Query is not Poll poll)
                continue;

            var callsBefore = _first.Served.Count;
            var answer = await (poll with { Pause = TimeSpan.Zero }).RunAsync(CancellationToken.None);
            Troubles.Add(answer.Trouble);
            Facts.AddRange(answer.Facts);
            _running.Add((_now + poll.Pause + (TimePerCall * (_first.Served.Count - callsBefore)), answer));
        }
    }

    private void Apply(Decision decision) => decision.Events.ToList().ForEach(_watcher.Apply);
}
