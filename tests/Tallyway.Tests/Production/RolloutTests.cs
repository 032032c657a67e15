using Tallyway.Tests.Compatibility;
using Tallyway.Tests.Faults;
using Xunit.Abstractions;

namespace Tallyway.Tests.Production;

[Trait("Area", "production")]
[Collection(nameof(Servers))]
public class RolloutTests(Servers servers, ITestOutputHelper output)
{
    /// <summary>Without the release's commit, the rollout is from the present code to itself, and says so.</summary>
    public static TheoryData<string> From => [Release.First.IsInGit ? "the first release" : "the present code"];

    [Theory]
    [MemberData(nameof(From))]
    public async Task A_rolling_upgrade_under_load_loses_nothing_and_moves_no_slot_back(string from)
    {
        await using var site = new Deployment(await servers.NewDatabaseAsync("rollout"), servers.PublisherUrl);
        site.Settings["TALLY_RABBITMQ"] = servers.AmqpUrl;
        var present = site.Build;
        var old = Release.First.IsInGit ? Path.GetDirectoryName((await Release.First.BuildAsync())[^1])! : present;
        site.Build = old;
        var secondOfOld = site.Start("Accounting", 2);
        await site.StartAllAsync(1);
        await Wait.Until(async () => await HoldersAsync(site) is "accounting-1 accounting-2");
        var networks = await Task.WhenAll(
            Enumerable.Range(0, 2).Select(_ => site.Hub.NetworkAsync("bob grants ann 1000000", "cy grants bob 1000000"))
        );
        var load = new Load(site.Hub, networks);
        await load.ProgressAsync();
        var movesBefore = await MovesAsync(site);

        site.Build = present;
        await site.StartAllAsync(3);
        await load.ProgressAsync();
        await site.StopAsync(Deployment.Services.Select(service => Deployment.NameOf(service, 1)));
        output.WriteLine($"Half way from {from}: {await load.ProgressAsync()}");
        await site.WaitUntilReadyAsync(site.Start("Accounting", 4));
        await site.StopAsync(secondOfOld);
        output.WriteLine($"At the end: {await load.ProgressAsync()}");

        await load.AssertBooksAgreeAsync();
        await Wait.Until(async () => await HoldersAsync(site) is "accounting-3 accounting-4");
        var status = (await site.Hub.TallyAsync("status")).Succeeded().Out;
        Assert.Matches(@"Accounting +accounting-4 +2 +\d \d \d \d", status);
        if (Release.First.IsInGit)
        {
            Assert.Equal(8, await MovesAsync(site) - movesBefore);
            await AssertTheReleaseIsRefusedAsync(site, old);
        }
    }

    private static async Task AssertTheReleaseIsRefusedAsync(Deployment site, string release)
    {
        await site.StopAsync("accounting-3", "accounting-4");
        site.Build = release;
        var late = site.Start("Accounting", 5);

        await Wait.Until(async () =>
            await site.AnswersAsync(late, "/health/live") && site.LogOf(late).Contains("A newer release has used")
        );
        Assert.False(await site.AnswersAsync(late, "/health/ready"));
        Assert.Equal(DBNull.Value, await HoldersAsync(site));
    }

    private static async Task<object?> HoldersAsync(Deployment site) =>
        await site.Hub.SqlAsync("select to_regclass('accounting.leases') is not null", "rollout") is true
            ? await site.Hub.SqlAsync("select string_agg(distinct owner, ' ') from accounting.leases", "rollout")
            : null;

    private static async Task<int> MovesAsync(Deployment site) =>
        (int)(await site.Hub.SqlAsync("select sum(epoch)::int from accounting.leases", "rollout"))!;
}
