using Tallyway.Client;
using Tallyway.Tally.Chains;
using Tallyway.Tests.Chains;

namespace Tallyway.Tests.Apps;

/// <summary>
/// ann has deposited 100 on the first chain. The counterparty takes it as 'near', and has 100 of its own on the second
/// as 'far'.
/// </summary>
internal sealed class Bridge(Row row, Market market)
{
    public const string Ann = "ann@a",
        Near = "near@m",
        Far = "far@m";

    public Market Market => market;

    public static async Task<Bridge> BuildAsync(Row row)
    {
        var market = await row.MarketAsync($"{Ann} {Near} {Far}");
        foreach (var hub in new[] { Ann, Far })
        {
            await market
                .Web.At(hub)
                .AddTokenAsync(market.Asset, new NewToken(row.SecondToken, Row.SecondId, Holder: Triangle.Holder));
        }
        await LocalChain.FundAsync(row.Second.Node, market.AddressOf(Far));
        await row.Second.MintAsync(row.SecondToken, market.AddressOf(Far), 100_000_000);
        await market.Web.SetAsync(Far, Near, new LineChange(1_000));
        await Task.WhenAll(
            market.OpenAsync(
                Ann,
                Near,
                new ChannelProposal(100, ChallengeSeconds: Row.Challenge, Chain: LocalChain.Id)
            ),
            market.OpenAsync(Far, Ann, new ChannelProposal(100, ChallengeSeconds: Row.Challenge, Chain: Row.SecondId))
        );
        await market.Web.CapacityAsync(Ann, Far, 100);
        return new Bridge(row, market);
    }

    public Task<Payment> CrossAsync(Amount amount) =>
        market
            .Web.At(Ann)
            .RebalanceAsync(market.Web[Ann], new(market.Asset, amount, market.Web[Near], market.Web[Far]), "cross");

    public Task<Amount> OnSecondChainAsync() => row.Second.BalanceAsync(row.SecondToken, market.AddressOf(Ann));
}
