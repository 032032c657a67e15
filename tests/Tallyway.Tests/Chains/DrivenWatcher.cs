using Microsoft.Extensions.Configuration;
using Tallyway.ChainWatcher;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.Tests.Chains;

/// <summary>The production watcher with a hub's settings. Its polls are real, and its clock is the test's.</summary>
internal sealed class DrivenWatcher
{
    private readonly Watcher _watcher;
    private DateTimeOffset _now = DateTimeOffset.UtcNow;

    /// <param name="settings">As <c>NAME=VALUE</c>.</param>
    public DrivenWatcher(IEnumerable<Uri> nodes, params string[] settings)
    {
        var chains = string.Join(' ', nodes.Select(node => $"{Tally.Chains.LocalChain.Id}={node.AbsoluteUri}"));
        var chain = SettingsOf([$"TALLY_CHAINS={chains}", .. settings]).Chains.Single();
        _watcher = new Watcher(ChainWatcherService.ProfileOf(chain, new HubKeys("watcher")));
    }

    public ChainStatus Status => _watcher.Status;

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

    /// <summary>Lets a second pass, and runs the poll that is due in it, if any.</summary>
    public async Task TickAsync()
    {
        _now += TimeSpan.FromSeconds(1);
        if (_watcher.Continue(_now, batchIsOver: true)?.Query is not Poll poll)
            return;

        _now += poll.Pause;
        var polled = await (poll with { Pause = TimeSpan.Zero }).RunAsync(CancellationToken.None);
        Troubles.Add(polled.Trouble);
        Facts.AddRange(polled.Facts);
        Apply(_watcher.Decide(polled, _now));
    }

    public async Task TickAsync(int seconds)
    {
        for (var end = _now.AddSeconds(seconds); _now < end; )
            await TickAsync();
    }

    public async Task ReadUpToAsync(long block)
    {
        for (var limit = _now.AddHours(1); Status.Block < block; await TickAsync())
            Assert.True(_now < limit, Status.Trouble);
    }

    private void Apply(Decision decision) => decision.Events.ToList().ForEach(_watcher.Apply);
}
