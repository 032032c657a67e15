using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Faults;

/// <summary>
/// Three RabbitMQ nodes on loopback, with the settings of the production overlay that bear on failover.
/// </summary>
internal sealed class BrokerCluster : IAsyncDisposable
{
    public const int Size = 3;

    private readonly string _root = Directory.CreateTempSubdirectory("tally-cluster-").FullName;
    private readonly List<Member> _nodes = [];
    private Daemon? _portMapper;

    public IEnumerable<string> Urls => _nodes.Select(node => node.Rabbit.Url);

    /// <summary>Of a node that is there.</summary>
    public string PublisherUrl => _nodes.First(node => !node.IsAway).Rabbit.PublisherUrl;

    public async Task StartAsync()
    {
        var programs = await RabbitMqPrograms.FindAsync();
        var cookie = HubSecrets.Random();
        string? mapperPort = null;
        for (var number = 0; number < Size; number++)
        {
            var folder = new HubFolder(Path.Combine(_root, $"{number}"));
            await folder.Lock().DisposeAsync();
            var rabbit = new LocalRabbitMq(folder, Servers.Password, Servers.PublisherPassword, programs);
            _portMapper ??= new Daemon(rabbit.PortMapper(), folder);

            var plan = rabbit.Prepare();
            var settings = plan.Settings();
            mapperPort ??= settings["ERL_EPMD_PORT"];
            settings["ERL_EPMD_PORT"] = mapperPort;
            settings["RABBITMQ_NODENAME"] = $"n{number}@localhost";
            settings["RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS"] +=
                $" {OverlayLine("SERVER_ADDITIONAL_ERL_ARGS").Split('"')[1]}";
            await File.AppendAllLinesAsync(folder.In("rabbitmq", "rabbitmq.conf"), ClusterSettings());
            HubFolder.WritePrivate(folder.In("rabbitmq", ".erlang.cookie"), cookie);

            // One after another, so that each finds the cluster and none founds its own.
            _nodes.Add(new Member(folder, rabbit, plan));
            await BringBackAsync(number);
        }
    }

    /// <summary>The node dies, and its connections close.</summary>
    public async Task KillAsync(int number)
    {
        var node = _nodes[number];
        node.IsAway = true;
        Machine.Send(node.Pid, Signal.Kill);
        await node.Process!.DisposeAsync();
        node.Process = null;
    }

    /// <summary>The node stops answering, as when its machine is gone, and no connection closes.</summary>
    public async Task FreezeAsync(int number)
    {
        _nodes[number].IsAway = true;
        await TestHub.PauseAsync(_nodes[number].Pid);
    }

    /// <summary>A node that was frozen comes back as a new process, as its pod would.</summary>
    public async Task BringBackAsync(int number)
    {
        var node = _nodes[number];
        if (node.Process is not null)
            await KillAsync(number);

        node.Process = new Daemon(node.Plan, node.Folder);
        await node.Process.WaitUntilAsync(node.Rabbit.IsReadyAsync, CancellationToken.None);
        node.IsAway = false;
    }

    public async ValueTask DisposeAsync()
    {
        foreach (var number in Enumerable.Range(0, _nodes.Count).Where(number => _nodes[number].Process is not null))
            await KillAsync(number);
        if (_portMapper is not null)
            await _portMapper.DisposeAsync();
        Directory.Delete(_root, recursive: true);
    }

    private static string OverlayLine(string setting) =>
        File.ReadLines(Path.Combine(Programs.Checkout, "k8s/overlays/production/rabbitmq.yaml"))
            .Select(line => line.Trim())
            .Single(line => line.StartsWith(setting, StringComparison.Ordinal));

    private static IEnumerable<string> ClusterSettings()
    {
        yield return OverlayLine("net_ticktime");

        // The Cluster Operator sets this one.
        yield return "cluster_partition_handling = pause_minority";
        yield return "cluster_formation.peer_discovery_backend = classic_config";
        yield return "cluster_formation.discovery_retry_limit = 1";
        for (var number = 0; number < Size; number++)
            yield return $"cluster_formation.classic_config.nodes.{number + 1} = n{number}@localhost";
    }

    private sealed record Member(HubFolder Folder, LocalRabbitMq Rabbit, DaemonPlan Plan)
    {
        public Daemon? Process { get; set; }

        public bool IsAway { get; set; }

        public int Pid => int.Parse(File.ReadLines(Folder.In("run", "rabbitmq.pid")).First(), provider: null);
    }
}
