using Tallyway.ChainWatcher.Jobs;
using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Chains;

[Trait("Area", "chain")]
public class GasPricingTests
{
    private const long Gwei = 1_000_000_000;

    private static readonly GasPrice Market = PriceAt(baseFee: Gwei, tip: Gwei);

    private readonly GasPricing _pricing = new(limit: 500 * Gwei);

    [Theory]
    [InlineData(Broadcast.LacksFunds, 1)]
    [InlineData(Broadcast.Refused, 1)]
    [InlineData(Broadcast.Accepted, 3)]
    [InlineData(Broadcast.TooCheap, 3)]
    public void However_long_a_transaction_waits_its_tip_stays_near_the_markets(Broadcast broadcast, int mostTips)
    {
        var last = After(blocks: 1_000, Market, broadcast, _ => Market);
        Assert.InRange(last.Tip.BaseUnits, mostTips * Gwei * 8 / 9, mostTips * Gwei);
    }

    [Fact]
    public void A_price_that_the_first_release_drove_up_comes_down_while_the_sender_cannot_pay_it() =>
        Assert.Equal(Market, After(blocks: 4, new GasPrice(500 * Gwei, 500 * Gwei), Broadcast.LacksFunds, _ => Market));

    [Fact]
    public void In_any_market_a_transaction_keeps_up_with_the_base_fee_and_each_version_can_replace_the_last()
    {
        for (var seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            var baseFee = Gwei;
            var last = After(blocks: 60, Market, Broadcast.Accepted, block =>
            {
                baseFee = block > 55 ? baseFee : baseFee * random.Next(88, 113) / 100;
                return PriceAt(baseFee, Gwei);
            });

            Assert.True(last.Max >= PriceAt(baseFee, Gwei).Max, $"Seed {seed}");
            Assert.InRange(last.Tip.BaseUnits, Gwei, 12 * Gwei);
        }
    }

    private static GasPrice PriceAt(long baseFee, long tip) => new((2 * baseFee) + tip, tip);

    private GasPrice After(int blocks, GasPrice first, Broadcast broadcast, Func<int, GasPrice> marketAt)
    {
        var sent = new SentTransaction("job", "from", Key: null, Nonce: 0, new Call("", "", 0, 1), first, Block: 0, []);
        for (var head = 1; head <= blocks; head++)
        {
            var chain = new PolledChain(head, default, marketAt(head), new ChainBook());
            if (_pricing.Next(sent, broadcast, chain, holdsUpADeadline: false) is not { } next)
                continue;

            var outbids =
                next.Tip.BaseUnits * 10 >= sent.Price.Tip.BaseUnits * 11
                && next.Max.BaseUnits * 10 >= sent.Price.Max.BaseUnits * 11;
            Assert.True(outbids || broadcast == Broadcast.LacksFunds);
            sent = sent with { Price = next, Block = head };
        }
        return sent.Price;
    }
}
