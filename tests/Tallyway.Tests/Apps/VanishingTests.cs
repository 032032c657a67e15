using Tallyway.Client;
using Tallyway.Protocol;
using static Tallyway.Tests.Apps.VoucherRoad;

namespace Tallyway.Tests.Apps;

/// <summary>
/// The hub in the middle is killed once, with all of these under way, and started again when the chain has decided.
/// </summary>
[Trait("Area", "apps")]
[Collection(nameof(Row))]
public class VanishingTests(Row row)
{
    private const int Deadline = (3 * Row.Margin) + 25;

    [Fact]
    public async Task Nobody_loses_when_the_hub_in_the_middle_vanishes()
    {
        var building = (BuildAsync(row, 10_000), BuildAsync(row, 100), Game.StartAsync(row), Bridge.BuildAsync(row));
        var patient = await building.Item1;
        var deserted = await building.Item2;
        var game = await building.Item3;
        var bridge = await building.Item4;
        await Task.WhenAll(
            game.PlayAsync(1, 3, 4, 6, 7, 8, 10),
            patient.OpenAsync(10_000, seconds: 3_600),
            bridge.Market.Web.SetAsync(Ann, Bridge.Far, new LineChange(ApprovePayments: true))
        );
        await Task.WhenAll(deserted.OpenAsync(60, Deadline), StallHalfwayAsync(bridge));

        await row.Hubs["m"].KillAsync();
        try
        {
            await Row.AllAsync(
                ("10,000 vouchers", () => VouchersFlowAsync(patient)),
                ("a virtual channel on the chain", () => PayeeCollectsAsync(deserted)),
                ("a loser who stops answering", () => WinnerIsPaidAsync(game)),
                ("half a crossing", () => MoneyComesBackAsync(bridge))
            );
        }
        finally
        {
            await row.Hubs["m"].InitializeAsync();
        }

        await patient.CloseAsync(Zoe);
        await patient.UntilAsync(Ann, channel => channel.Stage == VirtualStage.Closed);
        await patient.Market.Web.AssertAtRestAsync();
        Assert.Equal(
            [-10_000, 0, 10_000],
            await Task.WhenAll(new[] { Ann, Mid, Zoe }.Select(patient.Market.Web.BalanceAsync))
        );

        await game.UntilAsync(Mid, app => app.Stage == AppStage.Closed);
        await deserted.Market.SettledAsync(Mid, Ann, ChannelStage.Closed);
        await deserted.Market.SettledAsync(Mid, Zoe, ChannelStage.Closed);
        Assert.InRange((long)(await deserted.Market.GainAsync(Mid)).BaseUnits, 0, 14);
        Assert.Equal(0, await deserted.Market.Web.BalanceAsync(Mid));
        await Task.WhenAll(row.Hubs.Values.Select(hub => hub.AssertAuditPassesAsync()));
    }

    /// <summary>Both locks are signed, and the secret is not out.</summary>
    private static async Task StallHalfwayAsync(Bridge bridge)
    {
        _ = bridge.CrossAsync(70);
        await Wait.Until(async () =>
            (await bridge.Market.Web.At(Ann).ListApprovalsAsync(bridge.Market.Web[Ann])).Items.Count == 1
        );
    }

    private static async Task VouchersFlowAsync(VoucherRoad road)
    {
        for (var thousands = 0; thousands < 9; thousands++)
        {
            Assert.Equal(
                1_000,
                (await road.RedeemAsync(await road.IssueAsync(1, deliver: false, count: 1_000))).Gained
            );
        }
        await road.IssueAsync(1, deliver: true, count: 1_000);
        await road.UntilAsync(Ann, channel => channel.Redeemed == 10_000);
    }

    private static async Task MoneyComesBackAsync(Bridge bridge)
    {
        await bridge.Market.CloseAsync(Ann, Bridge.Near, alone: true);

        await bridge.Market.UntilAsync(Ann, Bridge.Near, channel => channel.Stage == ChannelStage.Closed);
        await bridge.Market.AssertGainAsync(Ann, 0);
        Assert.Equal(PaymentStatus.Failed, (await bridge.Market.Web.FinalAsync(Ann, "cross")).Status);
        Assert.Equal(0, await bridge.OnSecondChainAsync());
    }

    /// <summary>
    /// The two ends also try to make the middle pay: a higher voucher that it never sees counts on both its lines, or
    /// on neither.
    /// </summary>
    private async Task PayeeCollectsAsync(VoucherRoad road)
    {
        await road.IssueAsync(25, deliver: true);
        var secret = Voucher.Read((await road.IssueAsync(10, deliver: false))[0])!.Value.Voucher;
        var late = Voucher.Read((await road.IssueAsync(20, deliver: false))[0])!.Value.Voucher;
        var held = (await road.StatementAsync(Zoe)).State.Locks.Single();
        await road.SprinkleDustAsync();

        await Wait.Until(async () =>
            await row.First.PlanAsync(new Register(held, secret.Pack())) is not null
            && await row.First.HighestVoucherAsync(held) == 25
        );
        await row.First.DoAsync(new Register(held, secret.Pack()));
        await Task.WhenAll(
            road.Market.CloseAsync(Ann, Mid, alone: true),
            road.Market.CloseAsync(Zoe, Mid, alone: true)
        );
        await road.UntilAsync(Ann, channel => channel.Stage == VirtualStage.Closed);
        Assert.Null(await row.First.PlanAsync(new Register(held, late.Pack())));

        await road.Market.UntilAsync(Zoe, Mid, channel => channel.Stage == ChannelStage.Closed);
        await road.Market.UntilAsync(Ann, Mid, channel => channel.Stage == ChannelStage.Closed);
        await road.Market.AssertGainAsync(Zoe, 35);
        Assert.InRange((long)(await road.Market.GainAsync(Ann)).BaseUnits, -350_000, -350_000 + 7);
    }

    private async Task WinnerIsPaidAsync(Game game)
    {
        await game.CloseAsync(Ann, alone: true);
        await game.UntilAsync(Ann, app => app.WaitingUntil is not null);

        // With the loser's own key: a move that counts past ten.
        var shown = await game.Market.Web.At(Ann).GetAppProofAsync(game.Market.Web[Ann], game.Market.Asset, game.Id);
        var channel = new FixedPart
        {
            Participants = [.. shown.Participants],
            ChannelNonce = ulong.Parse(shown.ChannelNonce),
            AppDefinition = shown.AppDefinition,
            ChallengeDuration = shown.ChallengeDuration,
        };
        var move = shown.Proof[0] with { Turn = shown.Candidate.Turn + 1, AppData = "0x0b" };
        var loser = new HubKeys(new Tally.Hubs.HubFolder(row.Hubs["m"].Data).LoadSecrets(null).Seed).SecretOf(
            new AccountKey(game.Market.IdOf(Mid))
        );
        Assert.Equal(shown.Participants[1], Signatures.AddressOf(loser), ignoreCase: true);
        move = move with { Signatures = [Signatures.Sign(move.HashIn(game.Id), loser)] };
        Assert.Null(
            await row.First.PlanAsync(new Press(game.Id, Pressure.Checkpoint, channel, move, Proof: [shown.Candidate]))
        );

        await game.AssertPaidAsync(gainOfAnn: 20);
    }
}
