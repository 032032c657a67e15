using Tallyway.Client;
using Tallyway.Protocol;
using Tallyway.Tests.Chains;

namespace Tallyway.Tests.Apps;

/// <summary>
/// ann pays zoe by vouchers. Each has a channel with mid, the first funded by ann and the second by mid.
/// </summary>
internal sealed class VoucherRoad(Row row, Market market)
{
    public const string Ann = "ann@a",
        Mid = "mid@m",
        Zoe = "zoe@z";

    public Market Market => market;

    public Guid Id { get; private set; }

    public static async Task<VoucherRoad> BuildAsync(Row row, Amount collateral, string? token = null)
    {
        var market = await row.MarketAsync($"{Ann} {Mid} {Zoe}", token);
        var proposal = new ChannelProposal(collateral, ChallengeSeconds: Row.Challenge);
        await Task.WhenAll(market.OpenAsync(Ann, Mid, proposal), market.OpenAsync(Mid, Zoe, proposal));
        await market.Web.CapacityAsync(Ann, Zoe, collateral);
        return new VoucherRoad(row, market);
    }

    public async Task OpenAsync(Amount amount, int seconds)
    {
        Id = (
            await market
                .Web.At(Ann)
                .OpenVirtualChannelAsync(market.Web[Ann], new(market.Web[Zoe], market.Asset, amount, seconds))
        ).Id;
        await UntilAsync(Ann, channel => channel.Stage == VirtualStage.Open);
    }

    public Task UntilAsync(string account, Func<VirtualChannel, bool> holds) =>
        Wait.Until(async () =>
            holds(await market.Web.At(account).GetVirtualChannelAsync(market.Web[account], market.Asset, Id))
        );

    public async Task<IReadOnlyList<string>> IssueAsync(Amount amount, bool deliver, int count = 1) =>
        (
            await market
                .Web.At(Ann)
                .IssueVouchersAsync(
                    market.Web[Ann],
                    market.Asset,
                    Id,
                    new([.. Enumerable.Repeat(amount, count)], deliver)
                )
        ).Vouchers;

    public Task<Redemption> RedeemAsync(IReadOnlyList<string> vouchers) =>
        market.Web.At(Zoe).RedeemAsync(market.Web[Zoe], vouchers);

    public Task CloseAsync(string account) =>
        market.Web.At(account).CloseVirtualChannelsAsync(market.Web[account], market.Asset);

    public Task<Statement> StatementAsync(string account) =>
        market.Web.At(account).GetStatementAsync(market.Web[account], market.Web[Mid], market.Asset);

    /// <summary>A stranger sends a little to both channels, and to the vault of each lock.</summary>
    public async Task SprinkleDustAsync()
    {
        foreach (var statement in new[] { await StatementAsync(Ann), await StatementAsync(Zoe) })
        {
            var vault = Candidate.Of(statement).Outcome.Shares.Single(share => share.Lock() is not null).Destination;
            await Task.WhenAll(
                row.First.DepositAsync(market.Token, statement.ChannelId(), 3),
                row.First.MintAsync(market.Token, $"0x{vault[^40..]}", 7)
            );
        }
    }
}
