using System.IO.Compression;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Deploy;

[Trait("Area", "deploy")]
public sealed class PackageTests : IDisposable
{
    private readonly string _folder = Directory.CreateTempSubdirectory("tally-tool-").FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public async Task The_installed_tool_runs_the_demo_and_shows_its_trace()
    {
        (
            await Programs.RunAsync([Machine.Dotnet, "pack", "Platform.sln", "--no-build", "--output", _folder])
        ).Succeeded();
        (
            await Programs.RunAsync(
                [Machine.Dotnet, "tool", "install", "Tallyway.Tool", "--tool-path", _folder, "--source", _folder],
                folder: _folder
            )
        ).Succeeded();
        using (
            var client = await ZipFile.OpenReadAsync(Directory.GetFiles(_folder, "Tallyway.Client.*.nupkg").Single())
        )
        {
            Assert.NotNull(client.GetEntry("lib/net10.0/Tallyway.Client.dll"));
        }

        await using var hub = new TestHub("--demo", "--traces") { Program = [Path.Combine(_folder, "tally")] };
        await hub.InitializeAsync();
        await Wait.Until(() => hub.Printed.Contains("over 2 paths"));

        Assert.Contains("Tallyway", (await hub.SendAsync("GET", "/console/main.js")).Text);
        Assert.StartsWith(
            new Uri(hub.File.TracesUrl!).GetLeftPart(UriPartial.Authority),
            (await hub.Operator.GetHubAsync()).TraceUrl
        );
        var viewer = new Uri(hub.File.TracesUrl!);
        var trace = (await hub.Operator.ListPaymentsAsync("alice")).Items[0].TraceId;
        using var http = new HttpClient
        {
            BaseAddress = viewer,
            DefaultRequestHeaders = { { "x-api-key", viewer.Query["?t=".Length..] } },
        };
        await Wait.Until(async () =>
        {
            var shown = await (await http.GetAsync($"/api/telemetry/traces/{trace}")).Content.ReadAsStringAsync();
            return new[] { "gateway", "payments", "routing", "accounting", "history" }.All(service =>
                shown.Contains($"tallyway-{service}")
            );
        });
    }
}
