using System.Numerics;

namespace Tallyway.ChainWatcher.Jobs;

/// <summary>
/// What a transaction offers for gas. It pays the base fee and its tip, so only the tip can be wasted, and that is
/// bounded by the market.
/// </summary>
/// <param name="limit">The operator's highest price.</param>
internal sealed class GasPricing(Amount limit)
{
    private const int BlocksBeforeRaise = 3;
    private const int MostTimesTheMarketTip = 3;

    public GasPrice First(GasPrice market) => Capped(market);

    /// <summary>The price of a transaction that is in no block. Null to leave it as it is.</summary>
    /// <param name="holdsUpADeadline">It has one, or one that has waits behind it.</param>
    public GasPrice? Next(SentTransaction sent, Broadcast broadcast, PolledChain chain, bool holdsUpADeadline)
    {
        var market = chain.Price;
        var isOverdue = chain.Head - sent.Block >= BlocksBeforeRaise;

        // No higher price helps a sender that cannot pay this one. A lower one may, and saves what it is given.
        if (broadcast == Broadcast.LacksFunds)
            return isOverdue && sent.Price.Max > market.Max ? First(market) : null;
        if (sent.Price.Max >= limit)
            return null;

        // Each client has its own words for "too cheap", so a refused one follows the market, and goes no further.
        var isRefused = broadcast == Broadcast.Refused;
        var isBelowMarket = sent.Price.Max < market.Max || (isRefused && sent.Price.Tip < market.Tip);
        if (isBelowMarket && (isOverdue || (holdsUpADeadline && chain.Head > sent.Block)))
            return Capped(Outbidding(sent.Price, market));
        if (isRefused)
            return null;

        var raised = Outbidding(sent.Price, market);
        return isOverdue && raised.Tip.BaseUnits <= HighestTip(market) ? Capped(raised) : null;
    }

    /// <summary>For the operator, who may pass the bound on the tip. Null at the highest price.</summary>
    public GasPrice? Bumped(GasPrice price, GasPrice market)
    {
        var raised = Outbidding(price, market);
        return raised.Max <= limit ? raised : null;
    }

    /// <summary>Nodes replace a transaction only if both of its prices are a tenth higher.</summary>
    public static GasPrice Outbidding(GasPrice old, GasPrice market) =>
        new(Outbidding(old.Max, market.Max), Outbidding(old.Tip, market.Tip));

    private static Amount Outbidding(Amount old, Amount market)
    {
        var anEighthMore = (old.BaseUnits * 9 / 8) + 1;
        return new Amount(BigInteger.Max(anEighthMore, market.BaseUnits));
    }

    /// <summary>Where tips are next to nothing, a tip as high as the base fee only doubles the cost.</summary>
    private static BigInteger HighestTip(GasPrice market)
    {
        var baseFee = (market.Max.BaseUnits - market.Tip.BaseUnits) / 2;
        return BigInteger.Max(MostTimesTheMarketTip * market.Tip.BaseUnits, baseFee);
    }

    private GasPrice Capped(GasPrice price) => new(Amount.Min(price.Max, limit), Amount.Min(price.Tip, limit));
}
