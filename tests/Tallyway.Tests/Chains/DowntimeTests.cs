using Tallyway.Protocol;
using Tallyway.Tally.Chains;
using Tallyway.Tests.Federation;
using static Tallyway.Tests.Chains.Opponent;

namespace Tallyway.Tests.Chains;

/// <summary>A hub with the default settings, on a chain whose id is not a development chain's.</summary>
[Trait("Area", "chain")]
public class DowntimeTests
{
    private const long ChainId = 8_453;

    [Fact]
    public async Task Neither_a_forwarder_nor_the_payee_of_vouchers_loses_by_six_hours_down()
    {
        await using var chain = new TestChain(ChainId);
        await chain.StartAsync();

        await using var hub = new TestHub("--name", "c", "--chain-url", chain.Url.AbsoluteUri)
        {
            Settings = { ["TALLY_CHAIN_DEPTH"] = "2", ["TALLY_CHAIN_POLL_MS"] = "200" },
        };
        await hub.InitializeAsync();
        await LocalChain.FundAsync(chain.Node, (await hub.Operator.ListChainsAsync()).Items[0].GasAddress);

        var market = new Market(
            chain,
            await Web.CreateAsync(new() { ["c"] = hub }, number: 1, grants: []),
            Nitro.NoAddress
        );
        await market.AddAsync(Cy);
        using var upstream = await JoinAsync(chain, market, credit: 1_000);
        using var downstream = await JoinAsync(chain, market);
        await upstream.OfferChainAsync(ChainId);
        await downstream.Rogue.AgreeAsync(Changes.None with { Terms = new Terms(1_000) { Chain = ChainId } });
        upstream.Rogue.Signs = _ => false;

        // Both locks are as short as the hub takes them, and it goes down before the chain has seen either secret.
        var margin = await upstream.AnnouncedMarginAsync();
        HashLock[] locks = [];
        await chain.HeldAsync(async () =>
        {
            var virtualLock = await RedeemAsync(upstream, margin);
            locks = [await ForwardAsync(upstream, downstream, margin), virtualLock];
            await hub.KillAsync();
            await chain.RpcAsync("anvil_dropAllTransactions");
            await chain.RpcAsync("evm_increaseTime", 6 * 3_600);
            await chain.RpcAsync("anvil_mine", 3);
        });

        // Only the chain's clock has jumped. The hub is given less time for signing, so that it finds its claims
        // overdue.
        hub.Settings["TALLY_SIGNING_SECONDS"] = "1";
        await hub.InitializeAsync();
        await hub.Operator.CloseVirtualChannelsAsync(market.Web[Cy], market.Asset);
        await Wait.Until(async () => await AreRegisteredAsync() || (await upstream.LineAsync()).Balance == 0);
        await chain.BlocksAsync();

        Assert.Equal(30 + 70, (await upstream.LineAsync()).Balance);
        await hub.AssertAuditPassesAsync();

        async Task<bool> AreRegisteredAsync() =>
            await chain.IsRegisteredAsync(locks[0].Hash) && await chain.HighestVoucherAsync(locks[1]) == 70;
    }

    private static async Task<HashLock> ForwardAsync(Opponent upstream, Opponent downstream, int margin)
    {
        var secret = NewSecret();
        var offer = upstream.OfferOf(30, Hex.LockOf(secret), seconds: margin + 20);
        offer = offer with { Onward = [new Hop(downstream.Name, 30, offer.Expiry - margin)] };
        await upstream.Rogue.AgreeAsync(Changes.None with { Offer = [offer] });
        await Wait.Until(() => !downstream.Rogue.State.Locks.IsEmpty);
        await downstream.Rogue.AgreeAsync(
            Changes.None with
            {
                Settle = [new(downstream.Rogue.State.Locks[0].Id, secret)],
            }
        );
        return offer.ToLock(upstream.Rogue.Side);
    }

    private static async Task<HashLock> RedeemAsync(Opponent payer, int margin)
    {
        var web = payer.Market.Web;
        var (id, key) = (Guid.NewGuid(), Hex.Bytes(NewSecret()));
        var closingTime = margin + (2 * Math.Min(margin, 600));
        var offer = payer.OfferOf(100, Hex.LockOf(NewSecret()), seconds: closingTime + 20);
        offer = offer with
        {
            Signer = Signatures.AddressOf(key).ToLowerInvariant(),
            Box = payer.Rogue.Keys.Box(
                (await web.At(Cy).GetHubAsync()).Key,
                offer.Hash,
                new Part(id, 100, [payer.Name, web[Cy]])
            ),
        };
        await payer.Rogue.AgreeAsync(Changes.None with { Offer = [offer] });
        await web.At(Cy).RedeemAsync(web[Cy], [Voucher.Sign(offer.Hash, 70, key).ToText(web.Asset, id)]);
        return offer.ToLock(payer.Rogue.Side);
    }
}
