using System.Net.WebSockets;
using System.Text.Json.Nodes;
using Tallyway.Client;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Compatibility.Recording;

/// <summary>
/// Writes a release's files by running that release's own binaries. It is the entry point of this assembly, which
/// <c>tests/releases/record</c> calls with the release's name.
/// </summary>
internal sealed class Recorder(Release release, string[] program)
{
    private static readonly Dictionary<string, HubSecrets> Secrets = new[] { "north", "south" }.ToDictionary(
        name => name,
        name => new HubSecrets(name, $"a public seed for the tests of the hub {name}", "test-operator", "test-password")
    );

    private static async Task Main(string[] arguments)
    {
        var release = new Release(arguments.Single());
        var recorder = new Recorder(release, await release.BuildAsync());
        var (questions, commands) = await recorder.RecordDatabasesAsync();
        await recorder.RecordAnswersAsync(questions, commands);
        await recorder.RecordInterfaceAsync();
    }

    private static async Task<string> AskForBrokerAsync(TestHub hub)
    {
        using var socket = new ClientWebSocket();
        await socket.ConnectAsync(new UriBuilder(hub.Url) { Scheme = "ws", Path = "/ws" }.Uri, default);
        var request = """{"req": [1, "get_config", {}, 0], "sig": []}"""u8.ToArray();
        await socket.SendAsync(request, WebSocketMessageType.Text, endOfMessage: true, default);
        while (true)
        {
            await using var frame = WebSocketStream.CreateReadableMessageStream(socket);
            var response = (await JsonNode.ParseAsync(frame))!["res"]!;
            if ((int)response[0]! == 1)
                return (string)response[2]!["broker_address"]!;
        }
    }

    /// <summary>Snapshots are written in the background, a moment after the events that they hold.</summary>
    private static async Task WaitForSnapshotsAsync(TestHub hub)
    {
        const string countBehind = """
            select count(*) from accounting.mt_streams journal
            left join accounting.snapshots own on own.name = journal.id
            left join routing.snapshots mirror on mirror.name = journal.id
            where own.version is distinct from journal.version
                or (mirror.positions ->> ('Accounting/' || journal.id))::bigint <> journal.version
            """;
        await hub.AssertAuditPassesAsync();
        await Wait.Until(async () => await hub.SqlAsync(countBehind) is 0L);
    }

    private static async Task<List<Exchange>> SendAsync(TestHub hub, List<Request> requests)
    {
        var exchanges = new List<Exchange>();
        foreach (var request in requests)
            exchanges.Add(new Exchange(request, await request.SendAsync(hub)));
        return exchanges;
    }

    private async Task<(List<Request> Questions, List<Request> Commands)> RecordDatabasesAsync()
    {
        await using var hubs = new SampleHubs(program, Secrets);
        foreach (var hub in new[] { hubs.North, hubs.South })
        {
            hub.Settings["TALLY_SNAPSHOT_EVERY"] = "1";
            await hub.InitializeAsync();
        }

        var log = new RequestLog();
        using var http = new HttpClient(log) { BaseAddress = hubs.North.Url };
        using var north = new TallyClient(http, Secrets["north"].OperatorToken);
        var sample = new Sample(hubs, north);
        var broker = await AskForBrokerAsync(hubs.North);
        await sample.FillAsync(release.PathOf("paid.csv"));
        release.Write("facts.json", new SampleFacts(Secrets, hubs.PeerUrls, broker, sample.Invoice, sample.App));

        await WaitForSnapshotsAsync(hubs.South);
        await hubs.South.StopAsync();
        await WaitForSnapshotsAsync(hubs.North);
        Assert.Equal(VirtualStage.Open, (await north.ListVirtualChannelsAsync("vera")).Items.Single().Stage);
        await hubs.North.StopAsync();
        await hubs.SaveAsync(release);
        return (sample.Questions, log.Commands);
    }

    /// <summary>
    /// The release opens its own dump, as the tests will, and answers once every short deadline is past.
    /// </summary>
    private async Task RecordAnswersAsync(List<Request> questions, List<Request> commands)
    {
        await using var hubs = new SampleHubs(program, Secrets);
        await (await hubs.RestoreAsync(release, "north")).DisposeAsync();
        await hubs.ResumeNorthAsync();
        var pendingLock = (await hubs.North.Operator.ListLocksAsync("USD")).Items.Single();
        await Wait.Until(() => pendingLock.ExpiresAt < DateTimeOffset.UtcNow);

        var answers = await SendAsync(hubs.North, questions);
        Assert.All(answers, exchange => Assert.Equal(200, (int?)exchange.Answer["status"]));
        release.Write("answers.json", answers);
        release.Write("repeats.json", await SendAsync(hubs.North, commands));
    }

    private async Task RecordInterfaceAsync()
    {
        await using var hub = new TestHub { Program = program };
        await hub.InitializeAsync();
        foreach (var api in new[] { "openapi", "asyncapi" })
        {
            var document = JsonNode.Parse((await hub.SendAsync("GET", $"/{api}/v1.json")).Text)!.AsObject();

            // This is only the address at which the hub was asked.
            document.Remove("servers");
            release.Write($"{api}.json", document);
        }
        release.Write("verbs.json", await CommandLine.DescribeAsync(program));
        release.Write("settings.json", SettingNames.In(program));
    }
}
