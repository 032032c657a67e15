using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Tallyway.Tests.Production;

[Trait("Area", "production")]
public partial class MonitoringTests
{
    private static readonly string Folder = Path.Combine(Programs.Checkout, "k8s/monitoring");

    /// <summary>The names that the alerts and the dashboard rely on.</summary>
    public static IEnumerable<string> MetricsInUse() =>
        new[] { "alerts.yaml", "dashboard.json" }
            .SelectMany(file => MetricName().Matches(File.ReadAllText(Path.Combine(Folder, file))))
            .Select(match => match.Groups[1].Value)
            .Distinct();

    [Fact]
    public async Task The_alerts_fire_when_they_should_and_the_dashboards_queries_parse()
    {
        var promtool = await DebianProgram.FindAsync("prometheus", "/usr/bin/promtool");
        var dashboard = JsonNode.Parse(await File.ReadAllTextAsync(Path.Combine(Folder, "dashboard.json")))!;
        var queries = dashboard["panels"]!.AsArray().SelectMany(panel => panel!["targets"]!.AsArray());
        var rules = queries.Select(
            (target, number) => new { record = $"panel:{number}", expr = (string?)target!["expr"] }
        );
        var asRules = Path.GetTempFileName();
        await File.WriteAllTextAsync(
            asRules,
            System.Text.Json.JsonSerializer.Serialize(new { groups = new[] { new { name = "dashboard", rules } } })
        );

        var check = await Programs.RunAsync(
            [promtool.Path, "check", "rules", "alerts.yaml", asRules],
            promtool.Settings,
            Folder
        );
        File.Delete(asRules);

        Assert.Equal(2, check.Succeeded().Out.Split("SUCCESS").Length - 1);
        (
            await Programs.RunAsync([promtool.Path, "test", "rules", "alerts.test.yaml"], promtool.Settings, Folder)
        ).Succeeded();
    }

    /// <summary>The labels begin in the same way, and are left out.</summary>
    [GeneratedRegex(@"(?<![.\w{])(tally_(?!asset|chain\b|code|outcome|partition\b|service)\w+)")]
    private static partial Regex MetricName();
}
