using System.Text.Json;
using Tallyway.Client;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Compatibility;

/// <summary>What a release's hubs were started with, and what their users hold that no hub would tell again.</summary>
/// <param name="Secrets">The <c>secrets.json</c> of each hub, with its test seed.</param>
/// <param name="Broker">The address that signs north's RPC frames.</param>
/// <param name="Invoice">The text of an invoice that is open for 366 days.</param>
internal sealed record SampleFacts(
    Dictionary<string, HubSecrets> Secrets,
    Dictionary<string, string> PeerUrls,
    string Broker,
    string Invoice,
    string App
);

/// <summary>The two peers whose databases are kept for each release. North has a chain, and south has none.</summary>
internal sealed class SampleHubs : IAsyncDisposable
{
    public const string KeystorePassword = "a password for tests";

    private readonly Dictionary<string, TestHub> _hubs = [];

    public SampleHubs(IReadOnlyList<string> program, Dictionary<string, HubSecrets> secrets)
    {
        Add(program, secrets["north"], "--chain");
        Add(program, secrets["south"]);
    }

    public TestHub North => _hubs["north"];

    public TestHub South => _hubs["south"];

    public Dictionary<string, string> PeerUrls { get; } = [];

    public async ValueTask DisposeAsync() => await Task.WhenAll(_hubs.Values.Select(hub => hub.DisposeAsync()));

    /// <summary>Keeps the databases and the chain of the hubs, which have been stopped.</summary>
    public async Task SaveAsync(Release release)
    {
        foreach (var (name, hub) in _hubs)
        {
            await using var database = await HubDatabase.StartAsync(hub);
            release.WritePacked($"{name}.sql.gz", await database.DumpAsync());
        }
        release.WritePacked("chain.json.gz", await File.ReadAllTextAsync(Path.Combine(North.Data, "chain.json")));
    }

    /// <summary>Loads what a release stored into one hub, and leaves its database running.</summary>
    public async Task<HubDatabase> RestoreAsync(Release release, string name)
    {
        if (_hubs[name] == North)
            await File.WriteAllTextAsync(Path.Combine(North.Data, "chain.json"), release.ReadPacked("chain.json.gz"));

        var database = await HubDatabase.StartAsync(_hubs[name]);
        try
        {
            var oldUrls = release.Read<SampleFacts>("facts.json").PeerUrls;
            await database.ExecuteAsync(WithPresentUrls(release.ReadPacked($"{name}.sql.gz"), oldUrls));
            foreach (var snapshot in await database.ReadSnapshotsAsync())
                await database.ReplaceStateAsync(snapshot, WithPresentUrls(snapshot.Json, oldUrls));
            return database;
        }
        catch
        {
            await database.DisposeAsync();
            throw;
        }
    }

    /// <summary>Starts north, and waits until it has done what fell due while it was stopped.</summary>
    public async Task ResumeNorthAsync()
    {
        await North.InitializeAsync();
        await Wait.Until(async () => (await North.Operator.ListChainsAsync()).Items is [{ Trouble: null }]);
        await Wait.Until(async () => (await North.Operator.GetLineAsync("vera", "max", "EUR")).Held.IsZero);
        await Wait.Until(async () =>
            await North.Operator.GetChannelAsync("ann", "cy", "ETH") is { Stage: ChannelStage.Open, WaitingFor: null }
        );
    }

    /// <summary>The ports that the hubs had when they were recorded may be another program's now.</summary>
    private string WithPresentUrls(string stored, Dictionary<string, string> oldUrls)
    {
        var names = oldUrls.Keys.Where(name => stored.Contains(oldUrls[name])).ToList();
        return names.Aggregate(stored, (text, name) => text.Replace(oldUrls[name], PeerUrls[name]));
    }

    private void Add(IReadOnlyList<string> program, HubSecrets secrets, params string[] options)
    {
        var peerPort = Machine.FreePort();
        var hub = new TestHub(["--peer-port", $"{peerPort}", .. options])
        {
            Program = program,

            // Whatever can run out soon does so before the answers are recorded, so they hold ever after.
            Settings = { ["TALLY_LOCK_SECONDS"] = "60", ["TALLY_EXPIRY_MARGIN"] = "5" },
        };
        var folder = new HubFolder(hub.Data);
        folder.Lock().Dispose();
        HubFolder.WritePrivate(folder.In("secrets.json"), JsonSerializer.Serialize(secrets, JsonSerializerOptions.Web));
        _hubs[secrets.Name] = hub;
        PeerUrls[secrets.Name] = $"ws://127.0.0.1:{peerPort}/peer";
    }
}
