using System.Xml.Linq;

namespace Tallyway.Tests.Structure;

[Trait("Area", "core")]
public class ReferenceTests
{
    private static readonly Dictionary<string, string[]> Allowed = new()
    {
        ["Primitives"] = [],
        ["Protocol"] = ["Primitives"],
        ["Client"] = ["Protocol"],
        ["Bookkeeping"] = ["Primitives"],
        ["Csv"] = ["Bookkeeping", "Client"],
        ["Messages"] = ["Bookkeeping", "Protocol"],
        ["ServiceDefaults"] = ["Messages"],
        ["Gateway"] = ["Csv"],
    };

    /// <summary>Every service gets ServiceDefaults from <c>services/Directory.Build.props</c>.</summary>
    [Fact]
    public void Libraries_are_layered_and_no_service_refers_to_another() =>
        Assert.All(Files("*.csproj", "shared", "services"), project =>
            Assert.Equal(
                Allowed.GetValueOrDefault(NameOf(project), []),
                XDocument
                    .Load(project)
                    .Descendants("ProjectReference")
                    .Select(reference => NameOf((string)reference.Attribute("Include")!))
            )
        );

    [Theory]
    [InlineData("MassTransit", @"^shared/ServiceDefaults/Bus/(MessageBus|BusSetup)\.cs")]
    [InlineData("Marten", "^shared/ServiceDefaults/Storage/")]
    public void A_library_that_must_stay_replaceable_is_known_in_one_place(string library, string place)
    {
        var users = Files("*.cs", "shared", "services")
            .Where(file =>
                File.ReadLines(file).Any(line => line.StartsWith($"using {library}", StringComparison.Ordinal))
            )
            .ToList();

        Assert.NotEmpty(users);
        Assert.All(users, file => Assert.Matches(place, Path.GetRelativePath(Programs.Checkout, file)));
    }

    [Fact]
    public void The_gateways_own_api_knows_nothing_of_the_fronts_for_other_protocols()
    {
        var users = Files("*.cs", "services/Gateway")
            .Where(file => File.ReadAllText(file).Contains("Fronts."))
            .Select(file => Path.GetRelativePath(Programs.Checkout, file));

        Assert.Equal(["services/Gateway/GatewayService.cs"], users.Where(file => !file.Contains("/Fronts/")));
    }

    private static string NameOf(string project) => Path.GetFileNameWithoutExtension(project)["Tallyway.".Length..];

    private static IEnumerable<string> Files(string pattern, params string[] folders) =>
        folders.SelectMany(folder =>
            Directory.GetFiles(Path.Combine(Programs.Checkout, folder), pattern, SearchOption.AllDirectories)
        );
}
