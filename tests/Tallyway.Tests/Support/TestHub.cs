using System.Collections.Concurrent;
using System.Diagnostics;
using System.Globalization;
using System.Net.Http.Headers;
using System.Text;
using System.Text.Json;
using Npgsql;
using Tallyway.Client;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Support;

public sealed record Answer(int Status, HttpResponseMessage Response, string Text)
{
    public JsonElement Json => JsonSerializer.Deserialize<JsonElement>(Text);

    public string? Code => Json.TryGetProperty("code", out var code) ? code.GetString() : null;

    public string? this[string field] => Json.GetProperty(field).ToString();
}

/// <summary>A real hub: <c>tally up</c> in a process and a folder of its own, with its own PostgreSQL.</summary>
public class TestHub(params string[] options) : IAsyncLifetime, IAsyncDisposable
{
    private static readonly HttpClient Http = new() { Timeout = Wait.Limit };

    private readonly ConcurrentQueue<string> _printed = [];
    private readonly int _port = Machine.FreePort();
    private Process? _up;
    private int _networks;

    public string Folder { get; } = Directory.CreateTempSubdirectory("tally-test-").FullName;

    public string Data => Path.Combine(Folder, "hub");

    public Dictionary<string, string> Settings { get; } = [];

    /// <summary>
    /// The command that stands for <c>tally</c>. TEST_TALLY names another build, to see a test fail there.
    /// </summary>
    public IReadOnlyList<string> Program { get; set; } =
        Environment.GetEnvironmentVariable("TEST_TALLY") is { } other ? [Machine.Dotnet, other] : Programs.Tally;

    public Uri Url => new($"http://127.0.0.1:{_port}");

    public TallyClient Operator { get; private set; } = null!;

    public string Printed => string.Join('\n', _printed);

    internal HubFile File { get; private set; } = null!;

    public async Task InitializeAsync()
    {
        _up?.Dispose();
        _up = Programs.Start([.. Program, "up", "--data", Data, "--port", $"{_port}", .. options], Settings, Folder);
        _up.OutputDataReceived += (_, line) => _printed.Enqueue(line.Data ?? "");
        _up.ErrorDataReceived += (_, line) => _printed.Enqueue(line.Data ?? "");
        _up.BeginOutputReadLine();
        _up.BeginErrorReadLine();
        await Wait.Until(() => _up.HasExited || new HubFolder(Data).ReadHubFile()?.Pid == _up.Id);
        Assert.False(_up.HasExited, Printed);
        Attach(new HubFolder(Data).ReadHubFile()!);
    }

    /// <summary>Also for a hub that a <see cref="Deployment"/> runs in place of <c>tally up</c>.</summary>
    internal void Attach(HubFile file)
    {
        File = file;
        Operator?.Dispose();
        Operator = new TallyClient(Url, file.Token!);
    }

    public async Task<int> StopAsync()
    {
        if (!_up!.HasExited)
            Machine.Send(_up.Id, Signal.Term);
        await _up.WaitForExitAsync().WaitAsync(Wait.Limit);
        return _up.ExitCode;
    }

    /// <summary>SIGKILL for the hub and everything under it, PostgreSQL's workers included.</summary>
    public async Task KillAsync()
    {
        _up!.Kill(entireProcessTree: true);
        await _up.WaitForExitAsync().WaitAsync(Wait.Limit);
    }

    public async Task DisposeAsync()
    {
        if (_up is not null)
            await StopAsync();
        Operator?.Dispose();
        _up?.Dispose();
        Directory.Delete(Folder, recursive: true);
    }

    async ValueTask IAsyncDisposable.DisposeAsync()
    {
        await DisposeAsync();
        GC.SuppressFinalize(this);
    }

    /// <summary>The process of a server or service, such as <c>postgres</c> or <c>routing-1</c>.</summary>
    public int PidOf(string name) =>
        int.TryParse(
            System.IO.File.ReadLines(Path.Combine(Data, "run", $"{name}.pid")).FirstOrDefault(),
            CultureInfo.InvariantCulture,
            out var pid
        )
            ? pid
            : 0;

    /// <summary>Freezes a process until the result is disposed.</summary>
    public static async Task<IAsyncDisposable> PauseAsync(int pid)
    {
        (await Programs.RunAsync(["/bin/sh", "-c", "kill -STOP $0", $"{pid}"])).Succeeded();
        return new Paused($"{pid}");
    }

    public Task<IAsyncDisposable> PauseAsync(string name) => PauseAsync(PidOf(name));

    /// <param name="events">A pattern for the events that it should get.</param>
    public Task<Outsider> OutsiderAsync(string? events = null) => Outsider.ConnectAsync(File.AmqpUrl!, events);

    /// <summary>A new asset and accounts of the test's own. "ann grants bob 100" opens a line.</summary>
    public Task<Network> NetworkAsync(params string[] grants) =>
        Network.CreateAsync(this, Interlocked.Increment(ref _networks), grants);

    /// <summary>The same, with lines such as "ann>cy>bob 60; dee>bob 100 fee 90".</summary>
    public async Task<Network> ArrowsAsync(string arrows)
    {
        var network = await NetworkAsync();
        await network.OpenAsync(arrows);
        return network;
    }

    public Task<Ran> TallyAsync(params string[] arguments) =>
        Programs.RunAsync([.. Program, .. arguments, "--data", Data], folder: Folder);

    /// <summary>Runs one of the tests' Node scripts against this hub. It must succeed.</summary>
    public async Task RunScriptAsync(string[] command, Dictionary<string, string>? settings = null) =>
        (
            await Programs.RunAsync(
                ["node", .. command],
                new Dictionary<string, string>(settings ?? [])
                {
                    ["HUB_URL"] = File.Url,
                    ["HUB_TOKEN"] = File.Token!,
                    ["CHAIN_URL"] = File.ChainUrl!,
                },
                Path.Combine(Programs.Checkout, "tests/Tallyway.Tests")
            )
        ).Succeeded();

    public string Write(string name, string text)
    {
        System.IO.File.WriteAllText(Path.Combine(Folder, name), text);
        return name;
    }

    /// <summary>
    /// One HTTP request, with the operator's token unless another is given. An empty token sends none.
    /// </summary>
    public async Task<Answer> SendAsync(
        string method,
        string path,
        string? body = null,
        string? token = null,
        string? key = null
    )
    {
        using var request = new HttpRequestMessage(new HttpMethod(method), new Uri(Url, path));
        request.Headers.Authorization = token is ""
            ? null
            : new AuthenticationHeaderValue("Bearer", token ?? File.Token);
        request.Content = body is null ? null : new StringContent(body, Encoding.UTF8, "application/json");
        if (key is not null)
            request.Headers.Add("Idempotency-Key", key);
        var response = await Http.SendAsync(request);
        return new Answer((int)response.StatusCode, response, await response.Content.ReadAsStringAsync());
    }

    public string ConnectionString(string database = "postgres") =>
        PostgresUri.Parse(new Uri(new Uri(File.PostgresUrl), database)).ConnectionString;

    public async Task<object?> SqlAsync(string sql, string database = "postgres")
    {
        await using var connection = new NpgsqlConnection($"{ConnectionString(database)};Pooling=false");
        await connection.OpenAsync();
        await using var command = new NpgsqlCommand(sql, connection);
        return await command.ExecuteScalarAsync();
    }

    public async Task AssertAuditPassesAsync(string? asset = null)
    {
        var audit = await Operator.AuditAsync(asset);
        Assert.Empty(audit.Assets.SelectMany(asset => asset.Faults));
        Assert.True(audit.Passed);
    }

    private sealed class Paused(string pid) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync() =>
            (await Programs.RunAsync(["/bin/sh", "-c", "kill -CONT $0", pid])).Succeeded();
    }
}

public sealed class EmbeddedHub() : TestHub;

public sealed class RabbitHub : TestHub, IDisposable
{
    public RabbitHub()
        : base("--bus", "rabbitmq", "--chain")
    {
        Settings["OTEL_EXPORTER_OTLP_ENDPOINT"] = Collector.Url;
        Settings["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/protobuf";
        Settings["OTEL_BSP_SCHEDULE_DELAY"] = Settings["OTEL_BLRP_SCHEDULE_DELAY"] = "100";
        Settings["OTEL_METRIC_EXPORT_INTERVAL"] = "2000";
        Settings["TALLY_LOG_FORMAT"] = "json";
        Settings["TALLY_PARK_AFTER"] = "7";
    }

    public Collector Collector { get; } = new();

    public void Dispose() => Collector.Dispose();
}

[CollectionDefinition(nameof(EmbeddedHub))]
public sealed class SharedEmbeddedHub : ICollectionFixture<EmbeddedHub>;

[CollectionDefinition(nameof(RabbitHub))]
public sealed class SharedRabbitHub : ICollectionFixture<RabbitHub>;
