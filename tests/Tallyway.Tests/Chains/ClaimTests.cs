using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tests.Apps;
using static Tallyway.Tests.Chains.Opponent;

namespace Tallyway.Tests.Chains;

/// <summary>What a hub has told an account that it has, the account gets. The cases run side by side.</summary>
[Trait("Area", "chain")]
[Collection(nameof(Triangle))]
public class ClaimTests(Triangle triangle)
{
    private TestChain Chain => triangle.Chain;

    [Fact]
    public Task What_was_promised_is_paid_whatever_the_other_side_does() =>
        Row.AllAsync(
            ("an exit under a virtual channel", ExitPaysTheVoucherAsync),
            ("a settlement that stays unsigned", SecretIsRegisteredEarlyAsync),
            ("a voucher with a guard", GuardRegistersAsync),
            ("dust that is never signed", DustAllowanceIsForLifeAsync),
            ("a forward to a line that no chain decides", UnenforcedForwardNeedsConsentAsync)
        );

    [Fact]
    public Task A_payout_that_reverts_for_a_while_raises_an_alarm_and_is_made_later() =>
        Row.AllAsync(("a close", CloseWaitsForTheTokenAsync), ("a sweep", SweepWaitsForTheTokenAsync));

    private async Task ExitPaysTheVoucherAsync()
    {
        var market = await triangle.MarketAsync(triangle.Token, "ann@a zoe@a");
        var web = market.Web;
        await market.OpenAsync("ann@a", "zoe@a", new ChannelProposal(200, ChallengeSeconds: Triangle.ShortChallenge));
        await market.PayByVoucherAsync("ann@a", "zoe@a", capacity: 195, voucher: 190, seconds: 3_600);

        var kit = await ExitKit.ExportAsync(triangle.Hubs["a"], web["ann@a"], web["zoe@a"], web.Asset);
        Assert.Contains($"paid 0.10 {web.Asset}", (await kit.ExitAsync(Chain)).Succeeded().Out);

        await market.SettledAsync("ann@a", "zoe@a", ChannelStage.Closed);
        await market.AssertGainAsync("zoe@a", 190);
        await triangle.Hubs["a"].AssertAuditPassesAsync(web.Asset);
    }

    /// <summary>The lock lasts an hour, and the margin is ten seconds.</summary>
    private async Task SecretIsRegisteredEarlyAsync()
    {
        using var opponent = await JoinAsync(triangle);
        await opponent.OpenAsync(transfer: 40);
        opponent.Rogue.Signs = _ => false;

        var offer = await opponent.PayAsync(40, seconds: 3_600);

        await Wait.Until(() => Chain.IsRegisteredAsync(offer.Hash));
    }

    /// <summary>The payee's own hub has no cause to register, since it settles within itself.</summary>
    private async Task GuardRegistersAsync()
    {
        var market = await triangle.MarketAsync(triangle.Token, "bob@b bea@b");
        var web = market.Web;
        await market.OpenAsync("bob@b", "bea@b", new ChannelProposal(100));
        await market.PayByVoucherAsync("bob@b", "bea@b", capacity: 80, voucher: 70, seconds: 45);

        var statement = await web.At("bea@b").GetStatementAsync(web["bea@b"], web["bob@b"], web.Asset);
        await triangle.Hubs["a"].Operator.AddGuardAsync(statement);

        var held = Assert.Single(statement.State.Locks);
        await Wait.Until(async () => await Chain.HighestVoucherAsync(held) == 70);
    }

    private async Task DustAllowanceIsForLifeAsync()
    {
        const int allowance = 16 * 5;
        var market = await triangle.MarketAsync(triangle.Token, Cy, dust: 5);
        await market.ApproveDepositsAsync(Cy);
        using var opponent = await JoinAsync(triangle, market);
        await opponent.OpenAsync(transfer: 100);
        opponent.Rogue.Signs = changes => changes.Settle.Count == 0;

        for (var round = 0; round < 2; round++)
        {
            await opponent.PayAsync(amount: 4, count: allowance / 4, seconds: 18);
            await Wait.Until(() => opponent.Rogue.State.Locks.IsEmpty);
        }

        var invoices = await market.Web.At(Cy).ListInvoicesAsync(market.Web[Cy]);
        Assert.Equal(allowance, 4 * invoices.Items.Count(invoice => invoice.Status == InvoiceStatus.Paid));

        // What has an escrow is still taken.
        opponent.Rogue.Signs = _ => true;
        await opponent.PayAsync(5);
        await Wait.Until(() => opponent.Rogue.State.BalanceOf(opponent.Rogue.Side) == 95);
    }

    private async Task UnenforcedForwardNeedsConsentAsync()
    {
        using var payer = await JoinAsync(triangle, credit: 100);
        using var payee = await JoinAsync(triangle, payer.Market);
        var web = payer.Market.Web;
        await payer.OfferChainAsync();
        await payee.Rogue.AgreeAsync(Changes.None with { Terms = new Terms(100) });

        await OfferAsync(NewSecret());
        await Wait.Until(() => payer.Rogue.State.Locks.IsEmpty || !payee.Rogue.State.Locks.IsEmpty);
        Assert.Empty(payee.Rogue.State.Locks);

        // With consent, the payee is paid however late it settles, and the account that agreed bears that.
        await web.At(Cy).SetLineAsync(web[Cy], payee.Name, web.Asset, new LineChange { ForwardUnenforced = true });
        var secret = NewSecret();
        await OfferAsync(secret);
        await Wait.Until(() => !payee.Rogue.State.Locks.IsEmpty);
        await Wait.Until(() => payer.Rogue.State.Locks.IsEmpty);
        await payee.Rogue.AgreeAsync(Changes.None with { Settle = [new(payee.Rogue.State.Locks[0].Id, secret)] });

        Assert.Equal((0, -15), ((await payer.LineAsync()).Balance, (await payee.LineAsync()).Balance));
        Assert.Empty((await web.At(Cy).ListEvidenceAsync(payee.Rogue.Name)).Items);
        await triangle.Hubs["c"].AssertAuditPassesAsync(web.Asset);

        Task OfferAsync(string opening)
        {
            var offer = payer.OfferOf(15, Hex.LockOf(opening), seconds: 40);
            offer = offer with { Onward = [new Hop(payee.Name, 15, offer.Expiry - 30)] };
            return payer.Rogue.AgreeAsync(Changes.None with { Offer = [offer] });
        }
    }

    private async Task CloseWaitsForTheTokenAsync()
    {
        var token = await NewTokenAsync();
        var market = await triangle.MarketAsync(token, "ann@a bob@b");
        var channel = await market.OpenAsync("ann@a", "bob@b", new ChannelProposal(100, Transfer: 35));

        await PauseAsync(token, Contracts.Adjudicator.Address, true);
        await market.CloseAsync("ann@a", "bob@b");
        await AssertHeldUpAsync(market, "ann@a", "bob@b");
        Assert.Equal(market.InToken(100), await Chain.HoldingsAsync(token, channel.Id!));

        await PauseAsync(token, Contracts.Adjudicator.Address, false);
        await market.SettledAsync("ann@a", "bob@b", ChannelStage.Closed);
        await market.AssertGainAsync("ann@a", -35);
        await market.AssertGainAsync("bob@b", 35);
        await triangle.Hubs["a"].AssertAuditPassesAsync(market.Asset);
    }

    private async Task SweepWaitsForTheTokenAsync()
    {
        var token = await NewTokenAsync();
        var market = await triangle.MarketAsync(token, Cy);
        await market.ApproveDepositsAsync(Cy);
        using var opponent = await JoinAsync(triangle, market);
        await opponent.OpenAsync(transfer: 40);
        opponent.Rogue.Signs = _ => false;
        await opponent.PayAsync(40);

        var vault = Candidate.Of(opponent.Rogue.Newest).Outcome.Shares.Single(share => share.Lock() is not null);
        await PauseAsync(token, $"0x{vault.Destination[^40..]}", true);
        await market.CloseAsync(Cy, opponent.Name, alone: true);
        await AssertHeldUpAsync(market, Cy, opponent.Name);

        await PauseAsync(token, $"0x{vault.Destination[^40..]}", false);
        await opponent.AssertClosedAsync(gainOfCy: 0);
    }

    private async Task AssertHeldUpAsync(Market market, string account, string peer)
    {
        var hub = triangle.Hubs[account.Split('@')[1]];
        var channel = await market.UntilAsync(account, peer, now =>
            now.Stage == ChannelStage.Closed || now.WaitingFor?.Contains("refuses") is true
        );

        Assert.NotEqual(ChannelStage.Closed, channel.Stage);
        await Wait.Until(() =>
            hub.Printed.Split('\n').Any(line => line.Contains("keeps trying") && line.Contains(channel.Id!))
        );
        var audit = await hub.Operator.AuditAsync(market.Asset);
        Assert.Contains(audit.Assets[0].Faults, fault => fault.Contains($"{channel.Id} has not paid out"));
    }

    private async Task<string> NewTokenAsync()
    {
        var token = await Chain.DeployAsync("TestToken", 6, 0);
        await Chain.MintAsync(token, Triangle.Holder, 1_000_000);
        return token;
    }

    private Task<string> PauseAsync(string token, string sender, bool paused) =>
        Chain.SendAsync(token, Abi.Input("pause(address,bool)", sender, paused));
}
