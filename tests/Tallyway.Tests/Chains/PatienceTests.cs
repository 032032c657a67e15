using Tallyway.Client;

namespace Tallyway.Tests.Chains;

[Trait("Area", "chain")]
[Collection(nameof(Triangle))]
public class PatienceTests(Triangle triangle)
{
    private const string Payee = "dan@c";
    private const string Approved = "cy@c";
    private const string Unapproved = "cat@c";

    [Fact]
    public async Task Slow_blocks_end_a_deposit_that_waits_for_its_approval_but_not_one_that_was_sent()
    {
        var market = await triangle.MarketAsync(triangle.Token, $"{Approved} {Unapproved} {Payee}");
        await market.ApproveDepositsAsync(Approved);

        await triangle.Chain.HeldAsync(async () =>
        {
            await ProposeAsync(market, Approved);
            await ProposeAsync(market, Unapproved);
            var pastPatience = DateTimeOffset.UtcNow.AddSeconds(Triangle.ShortPatience + 1);
            await Wait.Until(() => DateTimeOffset.UtcNow > pastPatience);
        });

        var opened = await market.SettledAsync(Approved, Payee);
        var givenUp = await market.SettledAsync(Unapproved, Payee, ChannelStage.Closed);
        Assert.Equal(100, opened.Collateral);
        Assert.Contains("not made in time", givenUp.Last?.Reason);
        await market.AssertGainAsync(Unapproved, 0);
    }

    /// <summary>Returns once the hub has signed the first transaction of the deposit.</summary>
    private static async Task ProposeAsync(Market market, string account)
    {
        var web = market.Web;
        var hub = web.At(account);
        await web.SetAsync(account, Payee, new LineChange());
        await hub.ProposeChannelAsync(web[account], web[Payee], market.Asset, new ChannelProposal(100));
        await market.UntilAsync(Payee, account, channel => channel.WaitingFor?.Contains("to accept") is true);
        await hub.AnswerChannelAsync(web[Payee], web[account], market.Asset, accept: true);
        await Wait.Until(async () =>
        {
            var sent = (await hub.ListChainsAsync()).Items.Single().Pending;
            return sent.Any(one => one.From.Equals(market.AddressOf(account), StringComparison.OrdinalIgnoreCase));
        });
    }
}
