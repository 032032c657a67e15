using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Wallets;

[Trait("Area", "wallets")]
[Collection(nameof(RabbitHub))]
public class ClearNodeTests(RabbitHub hub)
{
    [Fact]
    public async Task The_sdk_is_served_by_two_gateways_and_what_must_be_refused_is()
    {
        var usd = (await hub.NetworkAsync()).Asset;
        var eur = (await hub.NetworkAsync()).Asset;
        var url = $"http://127.0.0.1:{Machine.FreePort()}";
        await hub.Operator.AddTokenAsync(usd, new());
        var settings = (await File.ReadAllTextAsync($"/proc/{hub.PidOf("gateway-1")}/environ"))
            .Split('\0', StringSplitOptions.RemoveEmptyEntries)
            .Select(entry => entry.Split('=', 2))
            .Where(entry => entry[0].StartsWith("TALLY_", StringComparison.Ordinal))
            .ToDictionary(entry => entry[0], entry => entry[1]);
        settings["TALLY_REPLICA"] = "second";
        settings["ASPNETCORE_URLS"] = url;
        using var second = Programs.Start(
            [Machine.Dotnet, Path.Combine(Path.GetDirectoryName(Programs.Tally[1])!, "Tallyway.Gateway.dll")],
            settings
        );
        second.BeginOutputReadLine();
        try
        {
            await Wait.Until(async () =>
                await Machine.ListensAsync(new Uri(url).Port)
                && (await hub.SendAsync("GET", $"{url}/health/ready")).Status == 200
            );

            foreach (var script in new[] { "methods.js", "refusals.js" })
            {
                await hub.RunScriptAsync(
                    [$"Wallets/{script}"],
                    new() { ["ASSETS"] = $"{usd} {eur}", ["SECOND_URL"] = url }
                );
            }

            await hub.AssertAuditPassesAsync(usd);
            await hub.AssertAuditPassesAsync(eur);
            Assert.DoesNotContain("tlw_", hub.Printed);
        }
        finally
        {
            Machine.Send(second.Id, Signal.Term);
            await second.WaitForExitAsync();
        }
    }
}
