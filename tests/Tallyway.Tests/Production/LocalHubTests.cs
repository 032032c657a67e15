using System.Text.Json;
using Tallyway.Client;
using Tallyway.Tally.Hubs;
using Tallyway.Tests.Compatibility;
using Tallyway.Tests.Federation;

namespace Tallyway.Tests.Production;

[Trait("Area", "production")]
public class LocalHubTests
{
    /// <summary>Stands in for a migration that takes very long.</summary>
    private const string SlowView =
        "create view history.migrations as select m.* from history.real_migrations m, pg_sleep(3600)";

    [Fact]
    public async Task A_database_of_the_release_refuses_another_seed_or_name_before_and_after_its_first_start()
    {
        var secrets = Release.First.Read<SampleFacts>("facts.json").Secrets;
        await using var hubs = new SampleHubs(Programs.Tally, secrets);
        await (await hubs.RestoreAsync(Release.First, "south")).DisposeAsync();
        var right = secrets["south"];

        foreach (var sign in new[] { "does not give the address", "The hub's key is" })
        {
            var ofSeed = await RefusalAsync(hubs.South, right with { Seed = HubSecrets.Random() });
            Assert.Contains("TALLY_SEED is not the seed", ofSeed);
            Assert.Contains(sign, ofSeed);
            Assert.Contains("peers know it as 'south'", await RefusalAsync(hubs.South, right with { Name = "west" }));

            Give(hubs.South, right);
            await hubs.South.InitializeAsync();
            await hubs.South.StopAsync();
        }
    }

    [Fact]
    public async Task A_start_that_is_too_slow_says_what_it_waits_for_and_a_hub_without_peers_may_change_its_name()
    {
        await using var hub = new TestHub();
        await hub.InitializeAsync();
        await hub.StopAsync();
        Give(hub, new HubFolder(hub.Data).LoadSecrets(name: null) with { Name = "renamed" });

        await using (var database = await HubDatabase.StartAsync(hub))
            await database.ExecuteAsync("alter table history.migrations rename to real_migrations; " + SlowView);
        var slow = await Programs.RunAsync(
            [.. Programs.Tally, "up", "--port", "0", "--data", hub.Data],
            [new("TALLY_START_SECONDS", "15")]
        );

        Assert.Equal(1, slow.ExitCode);
        Assert.Contains("History's migration in PostgreSQL", slow.Error);
        Assert.DoesNotContain("Exception", slow.Out + slow.Error);
        await using (var database = await HubDatabase.StartAsync(hub))
        {
            await database.ExecuteAsync(
                "drop view history.migrations; alter table history.real_migrations rename to migrations"
            );
        }
        await hub.InitializeAsync();
        Assert.Equal("renamed", (await hub.Operator.GetHubAsync()).Name);
    }

    [Fact]
    public async Task A_backup_of_a_running_hub_is_restored_with_its_label_and_its_peer_over_wss_brings_the_rest_back()
    {
        await using var north = new TestHub("--name", "n");
        await using var south = new TestHub("--name", "s");
        using var certificates = new Certificates(north.Folder);
        north.Settings["SSL_CERT_FILE"] = south.Settings["SSL_CERT_FILE"] = certificates.AuthorityFile;
        await Task.WhenAll(north.InitializeAsync(), south.InitializeAsync());
        using var toNorth = IngressOf(north, certificates.ForLoopback());
        using var toSouth = IngressOf(south, certificates.ForLoopback());
        using var impostor = IngressOf(south, certificates.ForAnotherHost());
        await north.Operator.AddPeerAsync(new NewPeer($"wss://localhost:{impostor.Port}/peer"));
        await Wait.Until(async () =>
            (await north.Operator.ListPeersAsync()).Items[0].Trouble?.Contains("certificate") is true
        );
        await north.Operator.RemovePeerAsync($"wss://localhost:{impostor.Port}/peer");
        await north.Operator.AddPeerAsync(new NewPeer($"wss://localhost:{toSouth.Port}/peer"));
        await south.Operator.AddPeerAsync(new NewPeer($"wss://localhost:{toNorth.Port}/peer"));
        await Wait.Until(async () => (await north.Operator.ListPeersAsync()).Items is [{ Connected: true }]);
        var web = await Web.CreateAsync(
            new Dictionary<string, TestHub> { ["n"] = north, ["s"] = south },
            1,
            ["bob@s grants ann@n 1000"]
        );
        await web.CapacityAsync("ann@n", "bob@s", 1_000);

        var backingUp = north.TallyAsync("backup", "hub.backup");
        var paid = 0;
        for (; !backingUp.IsCompleted && paid < 500; paid++)
            await web.PayAsync("ann@n", "bob@s", 1);
        (await backingUp).Succeeded();
        await web.PayAsync("ann@n", "bob@s", 100, key: "lost");
        Assert.Contains("already runs", (await north.TallyAsync("restore", "hub.backup")).Error);
        await north.StopAsync();
        await AssertDamagedBackupsChangeNothingAsync(north);
        (await north.TallyAsync("restore", "hub.backup")).Succeeded();
        await north.InitializeAsync();

        await Wait.Until(async () => (await north.Operator.ListFrozenAsync()).Items is [{ PeerBalance: not null }]);
        (await north.TallyAsync("recovery", "accept")).Succeeded();
        await web.PayAsync("ann@n", "bob@s", 100, key: "lost");
        Assert.Equal(paid + 100, await web.BalanceAsync("bob@s"));
        await web.AssertAtRestAsync();

        await south.StopAsync();
        Assert.Contains(
            "holds another hub",
            (await south.TallyAsync("restore", Path.Combine(north.Folder, "hub.backup"))).Error
        );
        (await south.TallyAsync("backup", "stopped.backup")).Succeeded();
        Directory.Delete(south.Data, recursive: true);
        (await south.TallyAsync("restore", "stopped.backup")).Succeeded();
        await south.InitializeAsync();
        Assert.Equal(paid + 100, await web.BalanceAsync("bob@s"));
    }

    private static async Task AssertDamagedBackupsChangeNothingAsync(TestHub hub)
    {
        var whole = await File.ReadAllBytesAsync(Path.Combine(hub.Folder, "hub.backup"));
        var flipped = whole.ToArray();
        flipped[whole.Length / 2] ^= 0x10;
        foreach (var damaged in new[] { whole[..(whole.Length / 2)], flipped, "no archive"u8.ToArray(), [] })
        {
            await File.WriteAllBytesAsync(Path.Combine(hub.Folder, "damaged"), damaged);
            Assert.Contains("is not a whole backup", (await hub.TallyAsync("restore", "damaged")).Error);
        }
        Assert.Null(new HubFolder(hub.Data).RestoreLabel(operators: null));
    }

    private static TcpProxy IngressOf(
        TestHub hub,
        System.Security.Cryptography.X509Certificates.X509Certificate2 certificate
    ) => new(() => new Uri(hub.File.PeerUrl).Port, certificate: certificate);

    private static void Give(TestHub hub, HubSecrets secrets) =>
        HubFolder.WritePrivate(
            Path.Combine(hub.Data, "secrets.json"),
            JsonSerializer.Serialize(secrets, JsonSerializerOptions.Web)
        );

    private static async Task<string> RefusalAsync(TestHub hub, HubSecrets secrets)
    {
        Give(hub, secrets);
        var ran = await Programs.RunAsync([.. Programs.Tally, "up", "--port", "0", "--data", hub.Data]);
        Assert.True(ran.ExitCode == 1, ran.Out + ran.Error);
        Assert.DoesNotContain("Exception", ran.Out + ran.Error);
        return ran.Error;
    }
}
