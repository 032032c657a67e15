using Tallyway.Client;
using Tallyway.Protocol;

namespace Tallyway.Tests.Chains;

[Trait("Area", "chain")]
[Collection(nameof(Triangle))]
public class LifeTests(Triangle triangle, Xunit.Abstractions.ITestOutputHelper output)
{
    private TestChain Chain => triangle.Chain;

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_channel_opens_carries_a_thousand_payments_is_topped_up_withdrawn_from_and_closed(bool inEther)
    {
        var market = await triangle.MarketAsync(inEther ? Nitro.NoAddress : triangle.Token, "ann@a bob@b");
        var start = await Chain.Node.HeadAsync();
        var first = await market.OpenAsync(
            "ann@a",
            "bob@b",
            new ChannelProposal(2_000, PeerDeposit: 300, Transfer: 50)
        );

        var opened = await Chain.Node.HeadAsync();
        await Parallel.ForAsync(0, 1_000, new ParallelOptions { MaxDegreeOfParallelism = 100 }, async (_, _) =>
            await market.PayAsync("ann@a", "bob@b", 1)
        );
        Assert.Empty(await Chain.TransactionsAsync(opened));

        await market.DepositAsync("ann@a", "bob@b", 500);
        Assert.Equal(2_500, (await market.SettledAsync("ann@a", "bob@b")).Collateral);
        await market.WithdrawAsync("bob@b", "ann@a", 700);
        var second = await market.SettledAsync("bob@b", "ann@a");
        Assert.Equal(
            (Amount.Zero, market.InToken(2_100)),
            (await Chain.HoldingsAsync(market.Token, first.Id!), await Chain.HoldingsAsync(market.Token, second.Id!))
        );
        await market.PayAsync("bob@b", "ann@a", 25);
        await market.CloseAsync("ann@a", "bob@b");
        await market.SettledAsync("ann@a", "bob@b", ChannelStage.Closed);

        var sent = await Chain.TransactionsAsync(start);
        foreach (var (account, gain) in new[] { ("ann@a", -market.InToken(1_025)), ("bob@b", market.InToken(1_025)) })
        {
            Assert.Equal(
                gain,
                await market.GainAsync(account)
                    + Balance.Sum(
                        sent.Where(tx => inEther && tx.From == market.AddressOf(account)).Select(tx => (Balance)tx.Cost)
                    )
            );
        }
        Assert.True(
            await market.Web.LineAsync("ann@a", "bob@b")
                is { Balance.IsZero: true, CanSend.IsZero: true, Paused: false }
        );
        await market.Web.AssertAtRestAsync();
        output.WriteLine(string.Join('\n', sent.Select(tx => $"{tx.Input[..10]} {tx.Gas}")));
        Assert.True(
            !inEther
                || (
                    sent[0].Gas <= 50_000
                    && sent.Last(tx =>
                        tx.Input.StartsWith(Abi.Topic(Abi.ConcludeAndPay)[..10], StringComparison.Ordinal)
                    ).Gas <= 120_000
                )
        );

        // An id that has paid out is forgotten by the adjudicator, and must never be funded again.
        Assert.DoesNotContain(
            (await market.OpenAsync("bob@b", "ann@a", new ChannelProposal(1))).Id,
            new[] { first.Id, second.Id }
        );
    }

    [Fact]
    public async Task A_payment_crosses_credit_collateral_and_both_and_closing_the_last_leaves_the_rest_as_debt()
    {
        var market = await triangle.MarketAsync(triangle.Token, "ann@a al@a bob@b bea@b");
        await market.Web.SetAsync("al@a", "ann@a", new LineChange(100));
        await market.Web.SetAsync("bea@b", "bob@b", new LineChange(70));
        await Task.WhenAll(
            market.OpenAsync("al@a", "bob@b", new ChannelProposal(100)),
            market.OpenAsync("bob@b", "bea@b", new ChannelProposal(30))
        );
        await market.Web.CapacityAsync("ann@a", "bea@b", 100);

        await market.PayAsync("ann@a", "bea@b", 80);
        await market.CloseAsync("bea@b", "bob@b");
        await market.SettledAsync("bea@b", "bob@b", ChannelStage.Closed);

        await market.AssertGainAsync("bea@b", 30);
        Assert.True(
            await market.Web.LineAsync("bea@b", "bob@b") is { PeerCollateral.IsZero: true } line
                && line.Balance == 50
                && line.CanReceive == 20
        );
        await market.Web.AssertAtRestAsync();
    }

    [Fact]
    public async Task Deposits_from_both_sides_race_payments_and_a_strangers_dust_and_each_counts_once()
    {
        var market = await triangle.MarketAsync(triangle.Token, "ann@a bob@b");
        var channel = await market.OpenAsync("ann@a", "bob@b", new ChannelProposal(100, Reserve: 10));
        await Chain.DepositAsync(market.Token, channel.Id!, 1);

        await Task.WhenAll([
            market.DepositAsync("ann@a", "bob@b", 40),
            market.DepositAsync("bob@b", "ann@a", 7),
            .. Enumerable.Range(0, 50).Select(_ => market.PayAsync("ann@a", "bob@b", 1)),
        ]);
        await market.UntilAsync("ann@a", "bob@b", both => both.Collateral == 140 && both.PeerCollateral == 7);
        await market.SettledAsync("ann@a", "bob@b");

        Assert.Equal(market.InToken(147), await Chain.HoldingsAsync(market.Token, channel.Id!));
        Assert.Equal(80, (await market.Web.LineAsync("ann@a", "bob@b")).CanSend);
        Assert.Contains(
            "At most 80 ",
            (await Assert.ThrowsAsync<TallyException>(() => market.WithdrawAsync("ann@a", "bob@b", 81))).Message
        );
        await market.Web.AssertAtRestAsync();
    }

    [Fact]
    public async Task A_request_is_answered_by_hand_by_policy_or_by_its_time_out_and_a_deposit_comes_back_if_the_other_cannot_be_made()
    {
        var market = await triangle.MarketAsync(triangle.Token, "ann@a bob@b");
        var web = market.Web;
        var a = triangle.Hubs["a"];
        var b = triangle.Hubs["b"];
        string[] ann = [web["ann@a"], web["bob@b"], "--asset", web.Asset],
            bob = [web["bob@b"], web["ann@a"], "--asset", web.Asset];

        Assert.Contains(
            "The last request",
            (await a.TallyAsync(["channel", "open", .. ann, "1", "--expires-in", "2", "--wait"])).Out
        );
        await market.SettledAsync("ann@a", "bob@b", ChannelStage.Closed);
        await a.Operator.ProposeChannelAsync(ann[0], ann[1], web.Asset, new(100));
        await market.UntilAsync("bob@b", "ann@a", channel => channel.Stage == ChannelStage.Proposed);
        Assert.Contains("was rejected", (await b.TallyAsync(["channel", "reject", .. bob, "--wait"])).Succeeded().Out);
        await market.SettledAsync("ann@a", "bob@b", ChannelStage.Closed);

        await b.Operator.SetChannelPolicyAsync(bob[0], web.Asset, new(Accept: true, MaxCollateral: 20_000));
        await a.Operator.ProposeChannelAsync(ann[0], ann[1], web.Asset, new(100, PeerDeposit: 10_001, Transfer: 100));
        await market.UntilAsync("bob@b", "ann@a", channel => channel.Last is { Kind: RequestKind.Close });
        await market.SettledAsync("ann@a", "bob@b", ChannelStage.Closed);
        await market.AssertGainAsync("ann@a", 0);

        await b.Operator.SetChannelPolicyAsync(bob[0], web.Asset, new(MaxCollateral: 60));
        (await a.TallyAsync(["channel", "open", .. ann, "1", "--peer-deposit", "0.50", "--wait"])).Succeeded();
        await a.Operator.RequestCollateralAsync(ann[0], ann[1], web.Asset, new(11));
        await market.UntilAsync("bob@b", "ann@a", channel =>
            channel.WaitingFor == $"'{bob[0].Split('@')[0]}' to accept or reject"
        );
        (await b.TallyAsync(["channel", "accept", .. bob, "--wait"])).Succeeded();
        await market.AssertGainAsync("bob@b", -61);
    }

    [Theory]
    [InlineData("al@a")]
    [InlineData("bob@b")]
    public async Task A_payee_that_asks_for_it_approves_each_payment(string payee)
    {
        var market = await triangle.MarketAsync(triangle.Token, $"ann@a {payee}");
        var web = market.Web;
        var hub = market.Web.At(payee);
        await web.SetAsync(payee, "ann@a", new LineChange(100, ApprovePayments: true));

        var paying = Task.WhenAll(web.PayAsync("ann@a", payee, 1, "1"), web.PayAsync("ann@a", payee, 2, "2"));
        await Wait.Until(async () => (await hub.ListApprovalsAsync(web[payee])).Items.Count == 2);
        Assert.Equal(0, await web.BalanceAsync(payee));
        foreach (var waiting in (await hub.ListApprovalsAsync(web[payee])).Items)
            await hub.ReviewAsync(web[payee], web.Asset, waiting.Id, approve: waiting.Amount == 2);

        await paying;
        Assert.Equal(
            (ProblemCode.PaymentRefused, null),
            ((await web.FinalAsync("ann@a", "1")).Failure?.Code, (await web.FinalAsync("ann@a", "2")).Failure)
        );
    }

    [Fact]
    public async Task A_payee_that_rejects_ether_keeps_nobody_else_from_being_paid()
    {
        var market = await triangle.MarketAsync(Nitro.NoAddress, "ann@a bob@b");
        var channel = await market.OpenAsync("ann@a", "bob@b", new ChannelProposal(100, Transfer: 60));
        await Chain.RpcAsync("anvil_setCode", market.AddressOf("ann@a"), "0x60006000fd");

        await market.CloseAsync("bob@b", "ann@a");
        await market.UntilAsync("bob@b", "ann@a", his => his.Stage == ChannelStage.Closed);
        await market.UntilAsync("ann@a", "bob@b", hers => hers.WaitingFor?.Contains("refuses") is true);

        await market.AssertGainAsync("bob@b", 60);
        Assert.Equal(market.InToken(40), await Chain.HoldingsAsync(market.Token, channel.Id!));

        // Her claim stays, and is paid once she takes ether again.
        await Chain.RpcAsync("anvil_setCode", market.AddressOf("ann@a"), "0x");
        await market.SettledAsync("bob@b", "ann@a", ChannelStage.Closed);
        Assert.Equal(0, await Chain.HoldingsAsync(market.Token, channel.Id!));
    }

    [Theory]
    [InlineData(6, 1, "does not return true")]
    [InlineData(6, 2, "fee on transfer")]
    [InlineData(1, 0, "has 1 decimals")]
    public async Task A_token_that_the_adjudicator_could_not_pay_out_exactly_is_refused(
        int decimals,
        int quirk,
        string reason
    )
    {
        var hub = triangle.Hubs["a"];
        var token = await Chain.DeployAsync("TestToken", decimals, quirk);
        await hub.Operator.CreateAssetAsync(new Asset($"ODD{quirk}", 2));
        Assert.Contains(
            "holder",
            (
                await Assert.ThrowsAsync<TallyException>(() => hub.Operator.AddTokenAsync($"ODD{quirk}", new(token)))
            ).Message
        );
        await Chain.MintAsync(token, Triangle.Holder, 1_000_000);

        Assert.Contains(reason, (await hub.TallyAsync("asset", "token", $"ODD{quirk}", token)).Error);
        Assert.Empty((await hub.Operator.ListTokensAsync($"ODD{quirk}")).Items);
    }
}
