using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tests.Chains;
using Tallyway.Tests.Federation;

namespace Tallyway.Tests.Compatibility;

/// <summary>Operators upgrade one at a time, so a hub must work with peers that still run a release.</summary>
[Trait("Area", "compatibility")]
public class PeeringTests
{
    private const string ThisCheckout = "this checkout, since git has no release";
    private const string Ann = "ann@new";
    private const string Bob = "bob@old";

    /// <summary>A tarball or a shallow clone has no release to build. The test's name then says who stood in.</summary>
    public static TheoryData<string> Peers =>
        [.. Release.All.Where(release => release.IsInGit).Select(release => release.Name).DefaultIfEmpty(ThisCheckout)];

    [Theory]
    [MemberData(nameof(Peers))]
    public async Task Lines_payments_and_channels_work_with_a_peer_that_runs(string release)
    {
        var program = release == ThisCheckout ? Programs.Tally : await new Release(release).BuildAsync();
        await using var chain = new TestChain();
        await chain.StartAsync();
        await using var present = new TestHub("--name", "new", "--chain-url", chain.Url.AbsoluteUri);
        await using var released = new TestHub("--name", "old", "--chain-url", chain.Url.AbsoluteUri)
        {
            Program = program,
        };
        await Task.WhenAll(present.InitializeAsync(), released.InitializeAsync());
        var market = await PeerAsync(chain, present, released);

        await PayOnCreditAsync(market);
        await PayAnInvoiceAsync(market.Web, payer: Ann, payee: Bob);
        await PayAnInvoiceAsync(market.Web, payer: Bob, payee: Ann);
        await UseAChannelAsync(market);

        await market.Web.AssertAtRestAsync();
        Assert.Empty((await present.Operator.ListEvidenceAsync("old")).Items);
        Assert.Empty((await released.Operator.ListEvidenceAsync("new")).Items);
    }

    [Theory]
    [MemberData(nameof(Peers))]
    public async Task A_voucher_is_safe_from_a_statement_that_was_signed_without_it_by(string release)
    {
        const string zoe = "zoe@old";
        await using var chain = new TestChain();
        await chain.StartAsync();
        await using var hub = new TestHub("--name", "old", "--chain-url", chain.Url.AbsoluteUri)
        {
            Program = release == ThisCheckout ? Programs.Tally : await new Release(release).BuildAsync(),
        };
        await hub.InitializeAsync();
        var market = new Market(
            chain,
            await Web.CreateAsync(new() { ["old"] = hub }, number: 1, grants: []),
            Nitro.NoAddress
        );
        await hub.Operator.AddTokenAsync(market.Asset, new NewToken());
        await Task.WhenAll(market.AddAsync(Bob), market.AddAsync(zoe));
        await market.OpenAsync(Bob, zoe, new ChannelProposal(200, ChallengeSeconds: Triangle.ShortChallenge));
        await market.PayByVoucherAsync(Bob, zoe, capacity: 195, voucher: 190, seconds: 3_600);
        var kit = await ExitKit.ExportAsync(hub, market.Web[Bob], market.Web[zoe], market.Asset);

        await hub.StopAsync();
        hub.Program = Programs.Tally;
        await hub.InitializeAsync();
        (await kit.ExitAsync(chain)).Succeeded();

        await market.SettledAsync(Bob, zoe, ChannelStage.Closed);
        await market.AssertGainAsync(zoe, 190);
    }

    private static async Task<Market> PeerAsync(TestChain chain, TestHub present, TestHub released)
    {
        await present.Operator.AddPeerAsync(new NewPeer(released.File.PeerUrl));
        await released.Operator.AddPeerAsync(new NewPeer(present.File.PeerUrl));
        var hubs = new Dictionary<string, TestHub> { ["new"] = present, ["old"] = released };
        var market = new Market(chain, await Web.CreateAsync(hubs, number: 1, grants: []), Nitro.NoAddress);
        foreach (var hub in hubs.Values)
        {
            await Wait.Until(async () => (await hub.Operator.ListPeersAsync()).Items.Single().Connected);
            await hub.Operator.AddTokenAsync(market.Asset, new NewToken());
        }
        await market.AddAsync(Ann);
        await market.AddAsync(Bob);
        return market;
    }

    /// <summary>
    /// Cy has no line to ann's hub, so paying cy needs the release's announcements and its forwarding.
    /// </summary>
    private static async Task PayOnCreditAsync(Market market)
    {
        const string cy = "cy@old";
        var web = market.Web;
        await web.AddAsync(cy);
        await web.SetAsync(Bob, Ann, new LineChange(100));
        await web.SetAsync(Ann, Bob, new LineChange(50));
        await web.SetAsync(cy, Bob, new LineChange(80));
        await web.CapacityAsync(Ann, cy, 80);

        await market.PayAsync(Ann, cy, 30);
        await web.AssertAtRestAsync();
        Assert.Equal(-30, await web.BalanceAsync(Ann));

        await market.PayAsync(cy, Ann, 30);
        await web.AssertAtRestAsync();
        Assert.Equal(0, await web.BalanceAsync(Ann));
    }

    private static async Task PayAnInvoiceAsync(Web web, string payer, string payee)
    {
        var invoice = await web.At(payee).IssueInvoiceAsync(web[payee], new NewInvoice(web.Asset, 20));

        var payment = await web.At(payer).PayInvoiceAsync(web[payer], new InvoicePayment(invoice.Text));

        await web.At(payer).SettleAsync(web[payer], payment);
        Assert.Equal(InvoiceStatus.Paid, (await web.At(payee).GetInvoiceAsync(web[payee], invoice.Id)).Status);
        await web.AssertAtRestAsync();
    }

    private static async Task UseAChannelAsync(Market market)
    {
        var opened = await market.OpenAsync(Ann, Bob, new ChannelProposal(Deposit: 300, PeerDeposit: 200));
        await market.PayAsync(Ann, Bob, 250);
        await market.PayAsync(Bob, Ann, 40);
        await market.Web.AssertAtRestAsync();
        var before = await market.GainAsync(Ann);

        await market.CloseAsync(Bob, Ann);

        await market.SettledAsync(Ann, Bob, ChannelStage.Closed);
        Assert.Equal(300, opened.Collateral);
        Assert.Equal(market.InToken(300 - 250 + 40), await market.GainAsync(Ann) - before);
    }
}
