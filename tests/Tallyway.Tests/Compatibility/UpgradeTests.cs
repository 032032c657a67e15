using Tallyway.Client;
using Tallyway.Protocol;

namespace Tallyway.Tests.Compatibility;

/// <summary>The present code takes over the hubs that a release left.</summary>
[Trait("Area", "compatibility")]
public class UpgradeTests
{
    public static TheoryData<string> Releases => [.. Release.All.Select(release => release.Name)];

    [Theory]
    [MemberData(nameof(Releases))]
    public Task A_hub_goes_on_from_a_released_database(string release) =>
        UpgradeAsync(new Release(release), prepare: _ => Task.CompletedTask);

    [Theory]
    [MemberData(nameof(Releases))]
    public Task A_hub_goes_on_from_released_journals_alone(string release) =>
        UpgradeAsync(new Release(release), prepare: database => database.DeleteSnapshotsAsync());

    /// <summary>
    /// A hub falls back on its journal if it cannot read a snapshot. Here there is none to fall back on.
    /// </summary>
    [Theory]
    [MemberData(nameof(Releases))]
    public async Task Released_snapshots_alone_give_the_same_answers(string name)
    {
        var release = new Release(name);
        await using var hubs = new SampleHubs(Programs.Tally, release.Read<SampleFacts>("facts.json").Secrets);
        await using (var database = await hubs.RestoreAsync(release, "north"))
        {
            // Routing and the others rebuild from Accounting's journal, so an asset's events go for all or for none.
            var partitions = (await database.ReadSnapshotsAsync()).GroupBy(snapshot => snapshot.Name);
            var readable = partitions.Where(partition => partition.All(SnapshotReaders.IsOfPresentFormat));
            foreach (var snapshot in readable.SelectMany(partition => partition))
                await database.DeleteEventsBehindAsync(snapshot);
        }

        await hubs.ResumeNorthAsync();

        await AssertAsRecordedAsync(hubs.North, release, "answers.json");
    }

    private static async Task UpgradeAsync(Release release, Func<HubDatabase, Task> prepare)
    {
        var facts = release.Read<SampleFacts>("facts.json");
        await using var hubs = new SampleHubs(Programs.Tally, facts.Secrets);
        foreach (var name in facts.Secrets.Keys)
        {
            await using var database = await hubs.RestoreAsync(release, name);
            await prepare(database);
        }

        await hubs.ResumeNorthAsync();
        await AssertAsRecordedAsync(hubs.North, release, "answers.json");
        await hubs.North.AssertAuditPassesAsync();

        await AssertAsRecordedAsync(hubs.North, release, "repeats.json");
        (await hubs.North.TallyAsync("pay", "--file", release.PathOf("paid.csv"), "--asset", "USD")).Succeeded();
        await AssertAsRecordedAsync(hubs.North, release, "answers.json");

        await AssertKeysAreTheSameAsync(hubs.North.Operator, facts);
        await PayTheInvoiceAsync(hubs.North.Operator, facts.Invoice);
        await PayFromTheWalletAsync(hubs.North.Operator);
        await MoveInTheAppAsync(hubs.North.Operator, facts.App);
        await CloseTheChannelAsync(hubs.North.Operator);
        await MeetThePeerAgainAsync(hubs);
        await hubs.North.AssertAuditPassesAsync();
        await hubs.South.AssertAuditPassesAsync();
    }

    private static async Task AssertAsRecordedAsync(TestHub hub, Release release, string file)
    {
        var exchanges = release.Read<List<Exchange>>(file);
        var losses = new List<string>();
        foreach (var (request, answer) in exchanges)
            losses.AddRange(Losses.InData(answer, await request.SendAsync(hub), $"{request.Method} {request.Path} "));

        Assert.NotEmpty(exchanges);
        Losses.AssertNone(losses);
    }

    /// <summary>
    /// The hub's own key and its gas account are among the answers, and the accounts' keys sign below.
    /// </summary>
    private static async Task AssertKeysAreTheSameAsync(TallyClient north, SampleFacts facts)
    {
        var keys = new HubKeys(facts.Secrets["north"].Seed);
        var invoice = Invoice.Open(facts.Invoice)!.Value.Invoice;
        Assert.Equal(invoice.Hash, Hex.LockOf(keys.LockSecret(invoice.Id)));
        Assert.Equal(facts.Broker, Signatures.AddressOf(keys.BrokerSecret()), ignoreCase: true);

        // An imported key is stored encrypted, under a key that derives from the seed.
        var exported = await north.ExportKeystoreAsync("imported", SampleHubs.KeystorePassword);
        var secret = new Nethereum.KeyStore.KeyStoreService().DecryptKeyStoreFromJson(
            SampleHubs.KeystorePassword,
            exported.Keystore
        );
        Assert.Equal(exported.Address, Signatures.AddressOf(secret), ignoreCase: true);
    }

    /// <summary>No invoice lasts longer than 366 days. After that, the hub must know it for an expired one.</summary>
    private static async Task PayTheInvoiceAsync(TallyClient north, string text)
    {
        var invoice = Invoice.Open(text)!.Value.Invoice;
        if (invoice.Expiry < DateTimeOffset.UtcNow.ToUnixTimeSeconds())
        {
            Assert.Equal(InvoiceStatus.Expired, (await north.GetInvoiceAsync("shop", invoice.Id)).Status);
            return;
        }

        await north.SettleAsync("ann", await north.PayInvoiceAsync("ann", new InvoicePayment(text)));
        Assert.Equal(InvoiceStatus.Paid, (await north.GetInvoiceAsync("shop", invoice.Id)).Status);
    }

    private static async Task PayFromTheWalletAsync(TallyClient north)
    {
        var payment = await SampleWallet.PayAsync(north, "shop", 5, key: "after the upgrade");
        await north.SettleAsync(SampleWallet.Address, payment);
    }

    private static async Task MoveInTheAppAsync(TallyClient north, string app)
    {
        var before = (await north.GetAppAsync("ann", "ETH", app)).State;
        var move = new AppCall("0x02", [10, 40], ByAgreement: true);

        await north.CallAppAsync("ann", "ETH", app, move);
        await north.CallAppAsync("cy", "ETH", app, move);

        await Wait.Until(async () => (await north.GetAppAsync("ann", "ETH", app)).State.Turn == before.Turn + 1);
        Assert.Equal(move.Allocations, (await north.GetAppAsync("ann", "ETH", app)).State.Allocations);
    }

    /// <summary>The adjudicator pays out only against signatures of the keys that opened the channel.</summary>
    private static async Task CloseTheChannelAsync(TallyClient north)
    {
        await north.SettleAsync("cy", await north.PayAsync("cy", new NewPayment("ann", "ETH", 7)));

        await north.CloseChannelAsync("ann", "cy", "ETH");

        await Wait.Until(async () => (await north.GetChannelAsync("ann", "cy", "ETH")).Stage == ChannelStage.Closed);
        Assert.Equal(Balance.Zero, (await north.GetLineAsync("ann", "cy", "ETH")).Balance);
    }

    /// <summary>The pending payment's lock ran out while south was away, so south hands it back.</summary>
    private static async Task MeetThePeerAgainAsync(SampleHubs hubs)
    {
        var north = hubs.North.Operator;
        var before = await north.GetLineAsync("ann", "bob@south", "USD");
        var pending = Assert.Single((await north.ListPaymentsAsync("ann", status: PaymentStatus.Pending)).Items);

        await hubs.South.InitializeAsync();
        var south = hubs.South.Operator;
        Assert.Equal(ProblemCode.Expired, (await north.FinalAsync("ann", pending)).Failure?.Code);

        await south.SettleAsync("bob", await south.PayAsync("bob", new NewPayment("ann@north", "USD", 100)));
        await Wait.Until(async () =>
            (await north.GetLineAsync("ann", "bob@south", "USD")) is { Signing.Status: SigningStatus.Agreed } line
            && line.Balance == before.Balance + 100
        );
        Assert.True((await north.GetStatementAsync("ann", "bob@south", "USD")).IsGenuine());
    }
}
