using System.Text.Json.Nodes;

namespace Tallyway.Tests.Compatibility;

/// <summary>All that a release offered to outside programs is still offered, and needs no more from them.</summary>
[Trait("Area", "compatibility")]
[Collection(nameof(EmbeddedHub))]
public class InterfaceTests(EmbeddedHub hub)
{
    public static TheoryData<string> Releases => [.. Release.All.Select(release => release.Name)];

    [Theory]
    [MemberData(nameof(Releases))]
    public async Task The_HTTP_API_only_grows(string release)
    {
        var released = new Release(release).Read<JsonNode>("openapi.json");
        var present = await GetAsync("/openapi/v1.json");

        Losses.AssertNone(Losses.InDescription(released, present, "openapi"));
        Losses.AssertNone(RequiredInputs.AddedSince(released, present));
    }

    [Theory]
    [MemberData(nameof(Releases))]
    public async Task The_bus_API_only_grows(string release)
    {
        var released = new Release(release).Read<JsonNode>("asyncapi.json");
        var present = await GetAsync("/asyncapi/v1.json");

        Losses.AssertNone(Losses.InDescription(released, present, "asyncapi"));
    }

    [Fact]
    public async Task The_command_line_only_grows()
    {
        var present = await CommandLine.DescribeAsync(Programs.Tally);

        var released = Release.All.SelectMany(release => release.Read<Dictionary<string, VerbHelp>>("verbs.json"));
        Losses.AssertNone(
            released.SelectMany(verb => LossesOf(verb.Key, verb.Value, present.GetValueOrDefault(verb.Key)))
        );
    }

    [Theory]
    [MemberData(nameof(Releases))]
    public void Every_setting_is_still_read(string release)
    {
        var released = new Release(release).Read<List<string>>("settings.json");

        Assert.NotEmpty(released);
        Assert.Empty(released.Except(SettingNames.In(Programs.Tally)));
    }

    private static IEnumerable<string> LossesOf(string verb, VerbHelp released, VerbHelp? present)
    {
        if (present is null)
        {
            yield return $"'{verb}' is gone";
            yield break;
        }
        if (present.Arguments < released.Arguments)
            yield return $"'{verb}' takes fewer arguments";
        if (present.RequiredArguments > released.RequiredArguments)
            yield return $"'{verb}' needs more arguments";
        foreach (var option in released.Options.Except(present.Options))
            yield return $"'{verb}' has lost {option}";
        foreach (var option in present.RequiredOptions.Except(released.RequiredOptions))
            yield return $"'{verb}' now needs {option}";
    }

    private async Task<JsonNode> GetAsync(string path) => JsonNode.Parse((await hub.SendAsync("GET", path)).Text)!;
}
