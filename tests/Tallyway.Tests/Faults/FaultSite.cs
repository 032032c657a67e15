using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Faults;

/// <summary>
/// A hub on a cluster of three brokers, with a proxy before each of its servers, and what can befall it.
/// </summary>
internal sealed class FaultSite : IAsyncDisposable
{
    private readonly HubFolder _folder = new(Directory.CreateTempSubdirectory("tally-faults-").FullName);
    private readonly List<TcpProxy> _toBrokers = [];
    private Daemon? _postgres;
    private TcpProxy? _toPostgres;
    private TcpProxy? _publicBus;
    private Deployment? _deployment;

    public BrokerCluster Brokers { get; } = new();

    public TestHub Hub => _deployment!.Hub;

    public string Logs =>
        string.Concat(
            Deployment.Services.Select(service => $"\n{service}:\n{_deployment!.LogOf(Deployment.NameOf(service, 1))}")
        );

    public async Task StartAsync()
    {
        await _folder.Lock().DisposeAsync();
        var postgres = new LocalPostgres(_folder, Servers.Password);
        _postgres = new Daemon(await postgres.PrepareAsync(), _folder);
        await Brokers.StartAsync();
        await _postgres.WaitUntilAsync(postgres.IsReadyAsync, CancellationToken.None);

        _toPostgres = new TcpProxy(() => new Uri(postgres.Url).Port);
        _toBrokers.AddRange(Brokers.Urls.Select(url => new TcpProxy(() => new Uri(url).Port)));
        _publicBus = new TcpProxy(() => new Uri(Brokers.PublisherUrl).Port);
        _deployment = new Deployment(postgres.Url, _publicBus.Through(Brokers.PublisherUrl))
        {
            Settings =
            {
                ["TALLY_POSTGRES"] = _toPostgres.Through(postgres.Url),
                ["TALLY_RABBITMQ"] = string.Join(' ', Brokers.Urls.Zip(_toBrokers, (url, proxy) => proxy.Through(url))),
                ["TALLY_SNAPSHOT_EVERY"] = "500",
            },
        };
        await _deployment.StartAllAsync();
    }

    /// <summary>Ends when it has been started again.</summary>
    public Task KillServiceAsync(string service) => KillAsync(() => Hub.PidOf(Deployment.NameOf(service, 1)));

    public Task KillPostgresAsync() =>
        KillAsync(() =>
            int.TryParse(File.ReadLines(_folder.In("run", "postgres.pid")).FirstOrDefault(), out var pid) ? pid : 0
        );

    public void CutPostgres() => _toPostgres!.Cut();

    public void SilencePostgres() => _toPostgres!.Silence();

    public void CutBrokers() => _toBrokers.ForEach(proxy => proxy.Cut());

    public void SilenceBrokers() => _toBrokers.ForEach(proxy => proxy.Silence());

    /// <summary>The test's own publishers are moved to another node, as a good client would move itself.</summary>
    public async Task LoseBrokerAsync(int node, bool isSilent)
    {
        await (isSilent ? Brokers.FreezeAsync(node) : Brokers.KillAsync(node));
        _publicBus!.Cut();
    }

    public async ValueTask DisposeAsync()
    {
        if (_deployment is not null)
            await _deployment.DisposeAsync();
        _toBrokers.ForEach(proxy => proxy.Dispose());
        _toPostgres?.Dispose();
        _publicBus?.Dispose();
        await Brokers.DisposeAsync();
        if (_postgres is not null)
            await _postgres.DisposeAsync();
        Directory.Delete(_folder.Path, recursive: true);
    }

    private static async Task KillAsync(Func<int> pid)
    {
        var victim = pid();
        Machine.Send(victim, Signal.Kill);
        await Wait.Until(() => pid() is > 0 and var next && next != victim);
    }
}
