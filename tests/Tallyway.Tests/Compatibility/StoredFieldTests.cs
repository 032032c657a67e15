using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Tallyway.Messages;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.Tests.Compatibility;

/// <summary>
/// A reader skips a field that it does not know, so a renamed one is lost without an error. These tests read all that a
/// release stored, write it again, and look for every field.
/// </summary>
[Trait("Area", "compatibility")]
public class StoredFieldTests
{
    private static readonly JsonSerializerOptions JournalJson = DescribeJournal();

    public static TheoryData<string, string> Databases
    {
        get
        {
            var databases = new TheoryData<string, string>();
            foreach (var release in Release.All)
            {
                databases.Add(release.Name, "north");
                databases.Add(release.Name, "south");
            }
            return databases;
        }
    }

    [Theory]
    [MemberData(nameof(Databases))]
    public async Task Every_event_receipt_and_snapshot_reads_back_whole(string name, string hub)
    {
        var release = new Release(name);
        await using var hubs = new SampleHubs(Programs.Tally, release.Read<SampleFacts>("facts.json").Secrets);
        await using var database = await hubs.RestoreAsync(release, hub);

        var events = await database.QueryEachServiceAsync(
            "select (data || jsonb_build_object('$type', type))::text from {schema}.mt_events",
            row => row.GetString(0)
        );
        var receipts = await database.QueryEachServiceAsync(
            "select convert_from(answer, 'UTF8') from {schema}.receipts",
            row => row.GetString(0)
        );
        var snapshots = await database.ReadSnapshotsAsync();

        Assert.NotEmpty(events);
        Assert.NotEmpty(receipts);
        Assert.NotEmpty(snapshots);
        Losses.AssertNone([
            .. events.SelectMany(stored => LossesIn(stored, JournalJson)),
            .. receipts.SelectMany(stored => LossesIn(stored, Wire.Json)),
            .. snapshots.Where(SnapshotReaders.IsOfPresentFormat).SelectMany(LossesIn),
        ]);
    }

    /// <summary>PostgreSQL reorders an event's fields, and Marten writes an enum's member by its name in C#.</summary>
    private static JsonSerializerOptions DescribeJournal()
    {
        var json = new JsonSerializerOptions(Wire.Json) { AllowOutOfOrderMetadataProperties = true };
        json.Converters.Insert(0, new JsonStringEnumConverter());
        return json;
    }

    private static IEnumerable<string> LossesIn(string message, JsonSerializerOptions json)
    {
        var stored = JsonNode.Parse(message)!;
        var written = JsonSerializer.SerializeToNode(stored.Deserialize<Message>(json), json);
        return Losses.InData(stored, written, $"{stored["$type"]}");
    }

    private static IEnumerable<string> LossesIn(StoredSnapshot snapshot)
    {
        var core = SnapshotReaders.For(snapshot);
        core.Restore(new SavedState(new MemoryStream(Encoding.UTF8.GetBytes(snapshot.Json))));
        var written = JsonSerializer.SerializeToNode(core.Snapshot(), Wire.Json);
        return Losses.InData(JsonNode.Parse(snapshot.Json), written, $"snapshot {snapshot.Schema}/{snapshot.Name}");
    }
}
