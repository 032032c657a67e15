using System.Net;
using Tallyway.Protocol;
using Tallyway.ServiceDefaults;
using Tallyway.Tally.Chains;

namespace Tallyway.Tally.Hubs;

/// <param name="Replicas">Of each service, when they run on RabbitMQ.</param>
internal sealed record HubOptions(
    HubFolder Folder,
    int? Port,
    int? PeerPort,
    string? Name,
    bool OnRabbitMq,
    int Replicas,
    bool WithTraces,
    bool WithChain,
    Uri[] ChainUrls
);

/// <summary>
/// A whole hub on this machine: its servers and its services, started in order and stopped in the reverse.
/// </summary>
internal sealed class LocalHub(HubOptions options) : IAsyncDisposable
{
    public const int DefaultPort = 7070;

    private static readonly TimeSpan LongestLoad = TimeSpan.FromMinutes(10);

    private readonly (string Name, Action<ServiceHost> AddTo)[] _services =
    [
        ("Accounting", Accounting.AccountingService.AddTo),
        ("Routing", Routing.RoutingService.AddTo),
        ("Payments", Payments.PaymentsService.AddTo),
        ("History", History.HistoryService.AddTo),
        ("Transport", Transport.TransportService.AddTo),
        ("Gateway", Gateway.GatewayService.AddTo),
        .. options.WithChain || options.ChainUrls.Length > 0 || Machine.Setting("TALLY_CHAINS") is not null
            ? new (string, Action<ServiceHost>)[]
            {
                ("Channels", Channels.ChannelsService.AddTo),
                ("ChainWatcher", ChainWatcher.ChainWatcherService.AddTo),
            }
            : [],
    ];

    private readonly HubFolder _folder = options.Folder;
    private readonly Stack<Func<Task>> _stops = [];
    private readonly HttpClient _http = new() { Timeout = TimeSpan.FromSeconds(5) };

    /// <summary>Returns once the hub can take a payment in each of its assets.</summary>
    public async Task<(HubFile File, string Token)> StartAsync(CancellationToken cancel)
    {
        var claim = _folder.Lock();
        _stops.Push(() => claim.DisposeAsync().AsTask());
        File.Delete(_folder.HubFilePath);
        await Daemon.StopOrphansAsync(_folder);

        var secrets = _folder.LoadSecrets(options.Name);
        var ownToken = Machine.Setting("TALLY_OPERATOR_TOKEN");
        var url = $"http://127.0.0.1:{ChoosePort()}";
        var peerUrl = $"http://127.0.0.1:{_folder.KeptPort("peer", options.PeerPort)}";
        var postgres = new LocalPostgres(_folder, secrets.Password);
        var token = ownToken ?? secrets.OperatorToken;
        var settings = new Dictionary<string, string?>
        {
            ["TALLY_POSTGRES"] = postgres.ConnectionString,
            ["TALLY_RABBITMQ"] = null,
            ["TALLY_HUB_NAME"] = secrets.Name,
            ["TALLY_SEED"] = secrets.Seed,
            ["TALLY_OPERATOR_TOKEN"] = token,
            ["TALLY_LOG_FORMAT"] = Machine.Setting("TALLY_LOG_FORMAT") ?? "text",
            ["TALLY_RESTORED"] = _folder.RestoreLabel(Machine.Setting("TALLY_RESTORED")),
        };

        var viewer = options.WithTraces ? new TraceViewer(secrets.PasswordFor("traces")) : null;
        if (viewer is not null)
        {
            await Run(await viewer.PrepareAsync(_folder)).WaitUntilAsync(viewer.IsReadyAsync, cancel);
            viewer.Receive(settings);
        }

        var broker = options.OnRabbitMq ? StartRabbitMq(secrets, await RabbitMqPrograms.FindAsync()) : null;
        var database = Run(await postgres.PrepareAsync());
        var chainUrl = await StartChainsAsync(secrets, settings, cancel);
        await database.WaitUntilAsync(postgres.IsReadyAsync, cancel);
        if (broker is var (rabbit, node))
        {
            await node.WaitUntilAsync(rabbit.IsReadyAsync, cancel);
            await StartProcessesAsync(new(settings) { ["TALLY_RABBITMQ"] = rabbit.Url }, url, peerUrl, cancel);
        }
        else
        {
            await StartInProcessAsync(settings, url, peerUrl, cancel);
        }

        await WarmUpAsync(new Uri(url), token, cancel);
        var file = new HubFile(
            url,
            $"ws{peerUrl["http".Length..]}/peer",
            ownToken is null ? token : null,
            postgres.Url,
            Environment.ProcessId,
            broker?.Rabbit.PublisherUrl,
            viewer?.Url,
            chainUrl?.AbsoluteUri
        );
        _folder.WriteHubFile(file);
        _stops.Push(() => Task.Run(() => File.Delete(_folder.HubFilePath), CancellationToken.None));
        HubLocator.Announce(_folder);
        return (file, token);
    }

    public async ValueTask DisposeAsync()
    {
        while (_stops.TryPop(out var stop))
            await stop();
        _http.Dispose();
    }

    /// <summary>Waits until every service has loaded every asset.</summary>
    private static async Task WarmUpAsync(Uri url, string token, CancellationToken cancel)
    {
        using var hub = new TallyClient(url, token);
        for (var deadline = DateTime.UtcNow + LongestLoad; ; await Task.Delay(100, cancel))
        {
            try
            {
                await AskEveryServiceAsync(hub, cancel);
                return;
            }
            catch (TallyException error)
                when (error.Problem.Code == ProblemCode.Unavailable && DateTime.UtcNow < deadline)
            {
                // A large network takes longer to load than a request waits.
            }
        }
    }

    private static async Task AskEveryServiceAsync(TallyClient hub, CancellationToken cancel)
    {
        if ((await hub.ListAccountsAsync(limit: 2, cancel: cancel)).Items is not [var one, var other])
            return;
        await hub.ListHistoryAsync(one.Name, limit: 1, cancel: cancel);
        foreach (var asset in (await hub.ListAssetsAsync(Limits.PageSize, cancel: cancel)).Items)
            await hub.GetCapacityAsync(one.Name, other.Name, asset.Code, cancel);
    }

    private int ChoosePort() =>
        options.Port switch
        {
            null => Machine.IsFree(DefaultPort) ? DefaultPort : Machine.FreePort(),
            0 => Machine.FreePort(),
            int port and > 0 and <= IPEndPoint.MaxPort when Machine.IsFree(port) => port,
            var port => throw new UserError(
                $"Port {port} is taken or not allowed. Choose another with --port, or --port 0 for any."
            ),
        };

    private (LocalRabbitMq Rabbit, Daemon Node)? StartRabbitMq(HubSecrets secrets, RabbitMqPrograms programs)
    {
        var rabbit = new LocalRabbitMq(_folder, secrets.Password, secrets.PasswordFor("publisher"), programs);
        Run(rabbit.PortMapper());
        return (rabbit, Run(rabbit.Prepare()));
    }

    /// <summary>Returns the address of the first development chain, if there is one.</summary>
    private async Task<Uri?> StartChainsAsync(
        HubSecrets secrets,
        Dictionary<string, string?> settings,
        CancellationToken cancel
    )
    {
        var urls = options.ChainUrls.ToList();
        if (options.WithChain)
        {
            var local = new LocalChain(_folder.KeptPort("chain"));
            await Run(
                    await local.PrepareAsync(
                        "--block-time",
                        "1",
                        "--mixed-mining",
                        "--state",
                        _folder.In("chain.json"),
                        "--state-interval",
                        "5"
                    )
                )
                .WaitUntilAsync(local.IsReadyAsync, cancel);
            await local.SetUpAsync(cancel);
            urls.Insert(0, local.Url);
        }

        var chains = await Task.WhenAll(urls.Select(async url => (Id: await new Node(url).ChainIdAsync(), Url: url)));
        if (chains.Length > 0)
            settings["TALLY_CHAINS"] = string.Join(' ', chains.Select(chain => $"{chain.Id}={chain.Url.AbsoluteUri}"));
        if (chains is not [{ Id: LocalChain.Id, Url: { IsLoopback: true } first }, ..])
            return null;

        foreach (
            var (name, value) in new[]
            {
                ("TALLY_CHAIN_DEPTH", "2"),
                ("TALLY_CHAIN_POLL_MS", "200"),
                ("TALLY_MIN_CHALLENGE_SECONDS", "10"),
            }
        )
        {
            settings[name] = Machine.Setting(name) ?? value;
        }
        await LocalChain.FundAsync(
            new Node(first),
            Protocol.Signatures.AddressOf(new Protocol.HubKeys(secrets.Seed).GasSecret())
        );
        return first;
    }

    private Daemon Run(DaemonPlan plan)
    {
        var daemon = new Daemon(plan, _folder);
        _stops.Push(() => daemon.DisposeAsync().AsTask());
        return daemon;
    }

    private async Task StartInProcessAsync(
        Dictionary<string, string?> settings,
        string url,
        string peerUrl,
        CancellationToken cancel
    )
    {
        var own = new Dictionary<string, string?>(settings)
        {
            ["urls"] = $"{url};{peerUrl}",
            ["TALLY_REPLICA"] = "local-1",
        };
        try
        {
            var services = new InProcessServices(own, _services.Select(service => service.AddTo));
            _stops.Push(() => services.DisposeAsync().AsTask());
            await services.StartAsync(cancel);
        }
        catch (SettingException wrong)
        {
            throw new UserError(wrong.Message);
        }
    }

    private async Task StartProcessesAsync(
        Dictionary<string, string?> settings,
        string url,
        string peerUrl,
        CancellationToken cancel
    )
    {
        var started = (
            from service in _services
            from replica in Enumerable.Range(1, options.Replicas)
            let address = (service.Name, replica) switch
            {
                ("Gateway", 1) => url,
                ("Transport", 1) => peerUrl,
                _ => $"http://127.0.0.1:{Machine.FreePort()}",
            }
            let own = new Dictionary<string, string?>(settings)
            {
                ["ASPNETCORE_URLS"] = address,
                ["TALLY_REPLICA"] = $"local-{replica}",
                ["TALLY_METRICS_URL"] = address == url ? Machine.Setting("TALLY_METRICS_URL") : null,
            }
            let plan = new DaemonPlan(
                $"{service.Name.ToLowerInvariant()}-{replica}",
                Machine.Sibling($"Tallyway.{service.Name}")
            )
            {
                Settings = () => own,
            }
            select (Address: address, Daemon: new Daemon(plan, _folder))
        ).ToList();
        _stops.Push(() => Task.WhenAll(started.Select(service => service.Daemon.DisposeAsync().AsTask())));
        foreach (var (address, daemon) in started)
            await daemon.WaitUntilAsync(() => IsReadyAsync(address), cancel);
    }

    private async Task<bool> IsReadyAsync(string url)
    {
        try
        {
            using var response = await _http.GetAsync(new Uri($"{url}/health/ready"));
            return response.IsSuccessStatusCode;
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
        {
            return false;
        }
    }
}
