using Tallyway.Client;
using Tallyway.Protocol;
using static Tallyway.Tests.Apps.VoucherRoad;

namespace Tallyway.Tests.Apps;

/// <summary>What happens while every hub answers. The cases wait for blocks, so they run side by side.</summary>
[Trait("Area", "apps")]
[Collection(nameof(Row))]
public class RowTests(Row row)
{
    [Fact]
    public Task Apps_swaps_virtual_channels_and_a_second_chain_work_across_hubs() =>
        Row.AllAsync(
            ("a game off the chain", GameEndsByAgreementAsync),
            ("three players", ThreeAgreeAsync),
            ("a forced move", ForcedPlayerMovesAsync),
            ("an app that is not funded", DepositComesBackAsync),
            ("a funding channel", FundingChannelWaitsAsync),
            ("two chains", DepositIsWithdrawnOnTheOtherChainAsync),
            ("a swap", SwapCrossesHubsAsync)
        );

    [Fact]
    public async Task The_audit_finds_a_channel_that_holds_less_than_its_state_gives_out()
    {
        var game = await Game.StartAsync(row);
        var hub = row.Hubs["a"].Operator;
        var token = Hex.Keccak([.. Hex.Word(row.Token), .. Hex.Word(1)]);
        var holdings = Hex.Of(Hex.Keccak([.. Hex.Bytes(game.Id), .. token]));

        await row.First.RpcAsync(
            "anvil_setStorageAt",
            Contracts.Adjudicator.Address,
            holdings,
            Hex.Of(Hex.Word(499_999))
        );
        await Wait.Until(async () =>
            (await hub.AuditAsync(game.Market.Asset)).Assets[0].Faults is [var fault] && fault.Contains("holds 499999")
        );

        await row.First.RpcAsync(
            "anvil_setStorageAt",
            Contracts.Adjudicator.Address,
            holdings,
            Hex.Of(Hex.Word(500_000))
        );
        await Wait.Until(async () => (await hub.AuditAsync(game.Market.Asset)).Passed);
    }

    private static async Task<string> RefusalAsync(Task call) =>
        (await Assert.ThrowsAsync<TallyException>(() => call)).Problem.Code;

    private async Task GameEndsByAgreementAsync()
    {
        var game = await Game.StartAsync(row);
        var web = game.Market.Web;
        var asset = game.Market.Asset;
        Assert.Equal(ProblemCode.MoveRefused, await RefusalAsync(game.CallAsync(Ann, Game.MoveOf(Ann, 3))));
        Assert.Equal(ProblemCode.MoveRefused, await RefusalAsync(game.CallAsync(Mid, Game.MoveOf(Mid, 1))));
        Assert.Equal(ProblemCode.InvalidRequest, await RefusalAsync(game.CallAsync(Ann, new AppCall("0x01", [51, 0]))));
        Assert.Empty((await game.CallAsync(Ann, Game.MoveOf(Ann, 2) with { DryRun = true })).SignedBy);

        await web.At(Ann).LeaveAppAsync(web[Ann], asset, game.Id);
        await game.UntilAsync(Mid, app => app.Participants[0].Away);
        Assert.Equal(ProblemCode.ChannelConflict, await RefusalAsync(game.CallAsync(Ann, Game.MoveOf(Ann, 1))));
        await web.At(Ann).ResumeAppAsync(web[Ann], asset, game.Id);

        await game.PlayAsync(1, 3);
        Assert.Equal(
            (await game.CallAsync(Ann, Game.MoveOf(Ann, 4), "four")).Turn,
            (await game.CallAsync(Ann, Game.MoveOf(Ann, 4), "four")).Turn
        );
        await game.UntilAsync(Mid, app => app.State.Data == "0x04");
        await Task.WhenAll(
            game.CallAsync(Ann, new AppCall("0x05", [25, 25], ByAgreement: true)),
            game.CallAsync(Mid, new AppCall("0x05", [25, 25], ByAgreement: true))
        );
        await game.UntilAsync(Ann, app => app.State.Data == "0x05");
        await game.PlayAsync(7, 8, 10);
        await web.AssertAtRestAsync();

        Assert.Equal(ProblemCode.ChannelConflict, await RefusalAsync(game.CloseAsync(Mid, turn: 7)));
        await Task.WhenAll(game.CloseAsync(Ann, turn: 8), game.CloseAsync(Mid, turn: 8));
        await game.AssertPaidAsync(gainOfAnn: 20);
        var states = await web.At(Mid).ListAppStatesAsync(web[Mid], asset, game.Id);
        Assert.Equal("00 00 01 03 04 05 07 08 0a 0a", string.Join(' ', states.Items.Select(state => state.Data[2..])));
    }

    /// <summary>Under Nitro's own ConsensusApp, with two of the players on one hub.</summary>
    private async Task ThreeAgreeAsync()
    {
        string[] players = [Ann, Zoe, "zed@z"];
        var market = await row.MarketAsync(string.Join(' ', players));
        var web = market.Web;
        var asset = market.Asset;
        var wanted = new NewApp(
            asset,
            Contracts.ConsensusApp.Address,
            [.. players.Zip([5, 0, 7], (player, deposit) => new NewParticipant(web[player], deposit))]
        );
        var game = new Game(market, (await web.At(Ann).CreateAppAsync(web[Ann], wanted)).Id);
        await Wait.Until(async () => (await web.At(Zoe).ListAppsAsync(web[Zoe], asset)).Items.Count == 1);
        await Task.WhenAll(players.Select(player => web.At(player).AcceptAppAsync(web[player], asset, game.Id)));
        await Task.WhenAll(players.Select(player => game.UntilAsync(player, app => app.Stage == AppStage.Open)));

        Assert.Equal(ProblemCode.MoveRefused, await RefusalAsync(game.CallAsync(Ann, new AppCall("0x01", [12, 0, 0]))));
        await Task.WhenAll(
            players.Select(player => game.CallAsync(player, new AppCall("0x01", [4, 4, 4], ByAgreement: true)))
        );
        await game.UntilAsync(Zoe, app => app.State.Turn == 3);
        await Task.WhenAll(players.Skip(1).Select(player => game.CloseAsync(player, turn: 3)));
        await game.UntilAsync(Ann, app => app.Drafts is [{ Final: true, SignedBy.Count: 2 }]);
        await game.CloseAsync(Ann, turn: 3);

        await game.UntilAsync(Zoe, app => app.Stage == AppStage.Closed);
        await Task.WhenAll(players.Zip([-1, 4, -3], (player, gain) => market.AssertGainAsync(player, gain)));
    }

    private async Task ForcedPlayerMovesAsync()
    {
        var game = await Game.StartAsync(row);
        await game.PlayAsync(2);
        await game.CloseAsync(Ann, alone: true);
        await game.UntilAsync(Mid, app => app.WaitingUntil is not null);

        await game.CallAsync(Mid, Game.MoveOf(Mid, 4));

        await game.UntilAsync(Ann, app => app is { Stage: AppStage.Open, State.Turn: 3, WaitingFor: null });
        await Task.WhenAll(game.CloseAsync(Ann, turn: 3), game.CloseAsync(Mid, turn: 3));
        await game.AssertPaidAsync(gainOfAnn: -30);
    }

    private async Task DepositComesBackAsync()
    {
        var game = await Game.ProposeAsync(row, seconds: 25);
        await row.First.RpcAsync("anvil_setBalance", game.Market.AddressOf(Mid), "0x0");
        await game.AcceptAsync();

        await game.UntilAsync(Ann, app => app.Reason?.Contains("did not deposit") is true);
        await game.AssertPaidAsync(gainOfAnn: 0);
    }

    private async Task FundingChannelWaitsAsync()
    {
        var road = await BuildAsync(row, 100, Nitro.NoAddress);
        await road.OpenAsync(60, seconds: 3_600);
        var voucher = (await road.IssueAsync(25, deliver: false))[0];
        Assert.Equal(ProblemCode.InsufficientCapacity, await RefusalAsync(road.IssueAsync(36, deliver: true)));
        Assert.Equal(
            ProblemCode.InvalidRequest,
            await RefusalAsync(road.RedeemAsync([voucher.Replace(":25:", ":26:")]))
        );
        Assert.Equal([25, 0], [(await road.RedeemAsync([voucher])).Gained, (await road.RedeemAsync([voucher])).Gained]);

        await road.Market.CloseAsync(Ann, Mid);
        await road.Market.UntilAsync(Ann, Mid, channel => channel.WaitingFor?.Contains("in flight") is true);
        await road.IssueAsync(5, deliver: true);
        await road.CloseAsync(Ann);

        await road.Market.SettledAsync(Ann, Mid, ChannelStage.Closed);
        Assert.Equal(30, await road.Market.Web.BalanceAsync(Zoe));
        Assert.Equal(ProblemCode.ChannelConflict, await RefusalAsync(road.RedeemAsync([voucher])));
        await road.Market.Web.AssertAtRestAsync();
    }

    private async Task DepositIsWithdrawnOnTheOtherChainAsync()
    {
        var bridge = await Bridge.BuildAsync(row);
        await bridge.CrossAsync(70);
        Assert.Equal(PaymentStatus.Settled, (await bridge.Market.Web.FinalAsync(Ann, "cross")).Status);
        await bridge.Market.Web.AssertAtRestAsync();

        await bridge.Market.WithdrawAsync(Ann, Bridge.Far, 70);

        await Wait.Until(async () => await bridge.OnSecondChainAsync() == 70_000_000);
        await bridge.Market.AssertGainAsync(Ann, -100);
        Assert.Equal(30, (await bridge.Market.Web.LineAsync(Ann, Bridge.Near)).CanSend);
    }

    private async Task SwapCrossesHubsAsync()
    {
        var web = (await row.MarketAsync($"{Ann} {Mid} {Zoe}")).Web;
        await Task.WhenAll(
            new[] { Mid, Zoe }.Select(account => web.At(account).CreateAssetAsync(new Asset("GOLD", 3)))
        );
        await web.SetAsync(Mid, Ann, new LineChange(1_000));
        await web.At(Zoe).SetLineAsync(web[Zoe], web[Mid], "GOLD", new LineChange(1_000));
        await web.At(Mid).SetOfferAsync(web[Mid], web.Asset, "GOLD", new OfferTerms(Give: 3, Take: 7, Size: 10));
        await Wait.Until(async () => (await web.At(Ann).ListOffersAsync(web.Asset)).Items.Count == 1);
        await web.CapacityAsync(Ann, Mid, 1_000);
        await Wait.Until(async () =>
            (await web.At(Mid).GetCapacityAsync(web[Mid], web[Zoe], "GOLD")).Sendable == 1_000
        );
        var swap = new NewSwap(
            web.Asset,
            MaxSend: 24,
            Invoice: (await web.At(Zoe).IssueInvoiceAsync(web[Zoe], new NewInvoice("GOLD", 10))).Text
        );

        Assert.Equal(
            ProblemCode.SwapRefused,
            await RefusalAsync(web.At(Ann).SwapAsync(web[Ann], swap with { MaxSend = 23 }))
        );
        var paid = await web.At(Ann).SwapAsync(web[Ann], swap, "swap");

        Assert.Equal(new SwapProceeds(web[Zoe], "GOLD", 10), (await web.FinalAsync(Ann, "swap")).Swap);
        await Wait.Until(async () => (await web.At(Ann).ListOffersAsync(web.Asset)).Items.Count == 0);
        Assert.Equal(paid.Id, (await web.At(Ann).SwapAsync(web[Ann], swap, "swap")).Id);
        Assert.Equal(-24, (await web.LineAsync(Ann, Mid)).Balance);
        Assert.Equal(10, (await web.At(Zoe).GetLineAsync(web[Zoe], web[Mid], "GOLD")).Balance);
        await web.AssertAtRestAsync();
    }
}
