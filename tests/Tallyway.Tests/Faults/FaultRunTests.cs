using System.Diagnostics;
using System.Globalization;
using Xunit.Abstractions;

namespace Tallyway.Tests.Faults;

[Trait("Area", "faults")]
public sealed class FaultRunTests(ITestOutputHelper output) : IAsyncLifetime, IAsyncDisposable
{
    private readonly FaultSite _site = new();
    private readonly List<(string Faults, TimeSpan Took)> _recoveries = [];
    private Random _random = new(0);
    private int _losses;
    private int? _brokerAway;

    private enum Fault
    {
        PostgresSilenced,
        PostgresCut,
        BrokersSilenced,
        BrokersCut,
        BrokerKilled,
        BrokerFrozen,
        PostgresKilled,
        ServiceKilled,
    }

    public Task InitializeAsync() => _site.StartAsync();

    public ValueTask DisposeAsync() => _site.DisposeAsync();

    Task IAsyncLifetime.DisposeAsync() => DisposeAsync().AsTask();

    /// <summary>Each fault comes alone first, and a longer run goes on with several at a time.</summary>
    [Fact]
    public async Task Payments_go_on_after_every_fault_and_the_books_hold_exactly_what_the_clients_were_told()
    {
        var wanted = int.Parse(Environment.GetEnvironmentVariable("TEST_KILLS") ?? "10", CultureInfo.InvariantCulture);
        _random = new Random(wanted);
        var networks = await Task.WhenAll(
            Enumerable
                .Range(0, 3)
                .Select(_ => _site.Hub.NetworkAsync("bob grants ann 100000000", "cy grants bob 100000000"))
        );
        var load = new Load(_site.Hub, networks);
        await load.ProgressAsync();

        var suffered = new List<Fault>();
        foreach (var faults in Rounds().TakeWhile(_ => suffered.Count < wanted))
        {
            suffered.AddRange(faults);
            await SufferAsync(faults, load);
        }

        var payments = await load.AssertBooksAgreeAsync();
        output.WriteLine($"{payments} payments through {string.Join(", ", suffered.CountBy(fault => fault))}");
        foreach (var recoveries in _recoveries.GroupBy(each => each.Faults, each => each.Took.TotalSeconds))
        {
            var seconds = recoveries.Order().ToList();
            var median = seconds[seconds.Count / 2];
            output.WriteLine($"{recoveries.Key}: {seconds.Count} times, median {median:F1} s, most {seconds[^1]:F1} s");
        }
    }

    private static bool LosesABroker(Fault fault) => fault is Fault.BrokerKilled or Fault.BrokerFrozen;

    private IEnumerable<Fault[]> Rounds()
    {
        // To time one kind of fault.
        while (Enum.TryParse(Environment.GetEnvironmentVariable("TEST_FAULT"), out Fault only))
            yield return [only];

        foreach (var fault in Enum.GetValues<Fault>())
            yield return [fault];

        // A cluster of three survives the loss of one.
        Fault[] weighted = [.. Enum.GetValues<Fault>(), Fault.ServiceKilled, Fault.ServiceKilled];
        while (true)
        {
            var drawn = _random.GetItems(weighted, _random.Next(1, 5));
            yield return [.. drawn.DistinctBy(fault => LosesABroker(fault) ? Fault.BrokerKilled : fault)];
        }
    }

    /// <summary>Payments must go on while the broker node is still away.</summary>
    private async Task SufferAsync(Fault[] faults, Load load)
    {
        var clock = Stopwatch.StartNew();
        await Task.WhenAll(faults.Select(BefallAsync));
        if (await Record.ExceptionAsync(load.ProgressAsync) is { } stuck)
            Assert.Fail($"After {string.Join(", ", faults)}: {stuck.Message}\n{_site.Logs}");
        _recoveries.Add((faults is [var only] ? $"{only}" : "Several", clock.Elapsed));

        if (_brokerAway is { } node)
        {
            await _site.Brokers.BringBackAsync(node);
            await load.ProgressAsync();
        }
        _brokerAway = null;
    }

    private Task BefallAsync(Fault fault)
    {
        switch (fault)
        {
            case Fault.PostgresSilenced:
                _site.SilencePostgres();
                break;
            case Fault.PostgresCut:
                _site.CutPostgres();
                break;
            case Fault.BrokersSilenced:
                _site.SilenceBrokers();
                break;
            case Fault.BrokersCut:
                _site.CutBrokers();
                break;
            case Fault.BrokerKilled or Fault.BrokerFrozen:
                _brokerAway = _losses++ % BrokerCluster.Size;
                return _site.LoseBrokerAsync(_brokerAway.Value, isSilent: fault == Fault.BrokerFrozen);
            case Fault.PostgresKilled:
                return _site.KillPostgresAsync();
            case Fault.ServiceKilled:
                return _site.KillServiceAsync(_random.GetItems(Deployment.Services, 1)[0]);
        }
        return Task.CompletedTask;
    }
}
