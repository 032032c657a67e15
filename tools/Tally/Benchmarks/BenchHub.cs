using System.Diagnostics;
using System.Globalization;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Benchmarks;

/// <summary>
/// A hub in a process and a folder of its own, started as a user would start it, and removed afterwards.
/// </summary>
internal sealed class BenchHub : IAsyncDisposable
{
    private readonly HubFolder _parent;
    private readonly HubFolder _folder;
    private readonly DaemonPlan _plan;
    private Daemon? _up;
    private Daemon? _geo;

    /// <param name="parent">
    /// Not a temporary folder by default, since those are often in memory, where fsync costs nothing.
    /// </param>
    public BenchHub(string parent, string bus, string name = "bench", params string[] options)
    {
        _parent = new HubFolder(Path.Combine(parent, $"tally-{name}-{Environment.ProcessId}"));
        _parent.Lock().Dispose();
        _folder = new HubFolder(_parent.In("hub"));
        _plan = new DaemonPlan(
            "hub",
            [
                .. Machine.Sibling("tally"),
                "up",
                "--data",
                _folder.Path,
                "--port",
                "0",
                "--bus",
                bus,
                "--name",
                name,
                .. options,
            ]
        )
        {
            // The cases keep more locks and virtual channels open to one peer than the default budget takes.
            Settings = () => new() { ["TALLY_PEER_GAS"] = "100000000" },
        };
        Start();
    }

    /// <summary>Once it has started.</summary>
    public HubFile File { get; private set; } = null!;

    /// <summary>With the hub's own login, which may declare queues.</summary>
    public Uri Broker =>
        new UriBuilder(File.AmqpUrl!)
        {
            UserName = LocalRabbitMq.User,
            Password = _folder.LoadSecrets(name: null).Password,
        }.Uri;

    public void Start() => _up = new Daemon(_plan, _parent);

    public async Task StopAsync()
    {
        if (_up is not null)
            await _up.DisposeAsync();
        _up = null;
    }

    /// <summary>Waits until it has started, and returns the operator's client.</summary>
    public async Task<TallyClient> ConnectAsync(CancellationToken cancel)
    {
        using var progress = new Progress("Starting a hub");
        await _up!.WaitUntilAsync(() => Task.FromResult(_folder.ReadHubFile() is not null), cancel);
        File = _folder.ReadHubFile()!;
        return new TallyClient(new Uri(File.Url), File.Token!);
    }

    /// <summary>Runs <c>tally geo</c> for one node, and returns the node's folder.</summary>
    public async Task<string> ServeGeoAsync(string address, CancellationToken cancel)
    {
        var node = Directory.CreateDirectory(_parent.In("node")).FullName;
        await System.IO.File.WriteAllTextAsync(
            Path.Combine(node, "conf.json"),
            $$"""{"addresses": [{"type": "ipv4", "address": "{{address}}"}]}""",
            cancel
        );
        _geo = new Daemon(
            new DaemonPlan("geo", [.. Machine.Sibling("tally"), "geo", node, "--data", _folder.Path]),
            _parent
        );
        await _geo.WaitUntilAsync(() => Task.FromResult(Path.Exists(Path.Combine(node, "process.pid"))), cancel);
        return node;
    }

    /// <summary>The peak resident memory of each process that runs services, in megabytes.</summary>
    public Dictionary<string, long> PeakMemory() =>
        Memory(process => Math.Max(process.PeakWorkingSet64, process.WorkingSet64));

    /// <summary>The resident memory of them all, now.</summary>
    public long Megabytes() => Memory(process => process.WorkingSet64).Values.Sum();

    public async ValueTask DisposeAsync()
    {
        if (_geo is not null)
            await _geo.DisposeAsync();
        await StopAsync();
        Directory.Delete(_parent.Path, recursive: true);
    }

    private Dictionary<string, long> Memory(Func<Process, long> bytes)
    {
        var services = Directory
            .GetFiles(_folder.In("run"), "*-1.pid")
            .Order()
            .ToDictionary(
                file => Path.GetFileName(file).Split('-')[0],
                file => int.Parse(System.IO.File.ReadLines(file).First(), CultureInfo.InvariantCulture)
            );
        return (services.Count > 0 ? services : new() { ["hub"] = File.Pid }).ToDictionary(
            service => service.Key,
            service =>
            {
                using var process = Process.GetProcessById(service.Value);
                return bytes(process) / 1_000_000;
            }
        );
    }
}
