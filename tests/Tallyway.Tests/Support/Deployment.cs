using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Support;

/// <summary>
/// A hub as a cluster runs it: a process for each replica, started again when it dies, and a load balancer in front of
/// the Gateways. The test brings the servers.
/// </summary>
internal sealed class Deployment : IAsyncDisposable
{
    /// <summary>Those that a payment within a hub needs.</summary>
    public static readonly string[] Services = ["Accounting", "Routing", "Payments", "History", "Gateway"];

    private static readonly HttpClient Http = new() { Timeout = TimeSpan.FromSeconds(5) };

    private readonly Dictionary<string, Pod> _pods = [];
    private readonly TcpProxy _balancer;
    private readonly HubFolder _folder;

    /// <param name="postgresUrl">For the test's own queries.</param>
    /// <param name="publisherUrl">For programs on the public bus.</param>
    public Deployment(string postgresUrl, string publisherUrl)
    {
        _folder = new HubFolder(Hub.Data);
        _folder.Lock().Dispose();
        _balancer = new TcpProxy(() => GatewayPort, Hub.Url.Port);

        var token = HubSecrets.Random();
        Settings["TALLY_OPERATOR_TOKEN"] = token;
        Settings["TALLY_POSTGRES"] = postgresUrl;
        var url = Hub.Url.GetLeftPart(UriPartial.Authority);
        var file = new HubFile(url, PeerUrl: "", token, postgresUrl, Environment.ProcessId, publisherUrl, null, null);
        _folder.WriteHubFile(file);
        Hub.Attach(file);
    }

    public TestHub Hub { get; } = new();

    public Dictionary<string, string?> Settings { get; } =
        new(Programs.QuickStart.ToDictionary(setting => setting.Key, string? (setting) => setting.Value))
        {
            ["TALLY_SEED"] = HubSecrets.Random(),
            ["TALLY_LOG_FORMAT"] = "text",
        };

    /// <summary>The folder of the build that new replicas run.</summary>
    public string Build { get; set; } = Path.GetDirectoryName(Programs.Tally[^1])!;

    /// <summary>Where new connections to the hub go.</summary>
    private int GatewayPort { get; set; }

    public static string NameOf(string service, int number) => $"{service.ToLowerInvariant()}-{number}";

    public string[] CommandOf(string service) => [Machine.Dotnet, Path.Combine(Build, $"Tallyway.{service}.dll")];

    public string LogOf(string name) => File.ReadAllText(_folder.In("logs", $"{name}.log"));

    /// <summary>Starts one replica of each service, and waits until they are ready.</summary>
    public async Task StartAllAsync(int number = 1)
    {
        var names = Services.Select(service => Start(service, number)).ToList();
        foreach (var name in names)
            await WaitUntilReadyAsync(name);
        GatewayPort = _pods[NameOf("Gateway", number)].Port;
    }

    public string Start(string service, int number, params IEnumerable<KeyValuePair<string, string?>> own)
    {
        var name = NameOf(service, number);
        var port = Machine.FreePort();
        var settings = new Dictionary<string, string?>(Settings)
        {
            ["ASPNETCORE_URLS"] = $"http://127.0.0.1:{port}",
            ["TALLY_REPLICA"] = name,
        };
        foreach (var (setting, value) in own)
            settings[setting] = value;

        var plan = new DaemonPlan(name, CommandOf(service)) { Settings = () => settings };
        _pods[name] = new Pod(port, new Daemon(plan, _folder));
        return name;
    }

    public Task WaitUntilReadyAsync(string name) =>
        _pods[name].Process.WaitUntilAsync(() => AnswersAsync(name, "/health/ready"), CancellationToken.None);

    public async Task<bool> AnswersAsync(string name, string path)
    {
        try
        {
            using var response = await Http.GetAsync($"http://127.0.0.1:{_pods[name].Port}{path}");
            return response.IsSuccessStatusCode;
        }
        catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
        {
            return false;
        }
    }

    public async Task StopAsync(params IEnumerable<string> names)
    {
        var stopping = names.Select(name => _pods.Remove(name, out var pod) ? pod : null).OfType<Pod>().ToList();
        await Task.WhenAll(stopping.Select(pod => pod.Process.DisposeAsync().AsTask()));
    }

    public Task StopAllAsync() => StopAsync([.. _pods.Keys]);

    public async ValueTask DisposeAsync()
    {
        await StopAllAsync();
        _balancer.Dispose();
        await Hub.DisposeAsync();
    }

    private sealed record Pod(int Port, Daemon Process);
}
