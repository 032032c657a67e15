using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Swaps;

/// <summary>
/// The maker's part of a swap. The first leg is held for it under the hash of the payee's invoice, and it pays that invoice in the
/// other asset. Only that payment gives it the secret, and only its failure frees the first leg. So both happen, or neither.
/// </summary>
internal sealed class Swapping(Books books, Address self, HubProfile hub, Sending sending, Receiving receiving)
{
    public Decision Set(SwapOffer offer) =>
        !offer.Size.IsZero
        && books.Swaps.Offers.Count >= Limits.OffersPerAsset
        && !books.Swaps.Offers.ContainsKey((offer.Account, offer.Gives.Code))
            ? Decision.Refuse(ProblemCode.LimitReached, $"At most {Limits.OffersPerAsset} offers can take one asset.")
            : Decision.Record(new SwapOfferChanged(offer)).AndReply(new SwapOfferChanged(offer));

    /// <summary>Null for a group that is no swap with a maker here, or whose parts have not all arrived.</summary>
    public Decision? Next(List<Leg> legs, DateTimeOffset now)
    {
        var (group, maker) = (legs[0].Group, legs[0].Transfers[^1].To);
        if (books.Swaps.Begun.TryGetValue(group, out var begun))
            return Decision.None.AndSend(Address.Directory, new PaySecondLeg(begun));
        var (invoice, total) =
            legs[0].Arrival is { Part: var part } ? (part.Swap, part.Total)
            : books.Holds.Outbounds.GetValueOrDefault(group)?.Attempt.Order is { } order && !Names.IsRemote(order.To)
                ? (order.Swap, order.Amount)
            : (null, Amount.Zero);
        if (invoice is null || Receiving.Sum(legs) < total)
            return null;

        var offer = books.Swaps.Offers.GetValueOrDefault((maker, invoice.Asset.Code));
        var promised = Balance.Sum(
            books
                .Swaps.Begun.Values.Where(other => other.Maker == maker && other.Invoice.Asset == invoice.Asset)
                .Select(other => (Balance)other.Budget)
        );
        var budget =
            offer?.Gives == invoice.Asset
                ? Amount.Min(Amount.Clamp(offer.WorthOf(total)), Amount.Clamp(offer.Size - promised))
                : Amount.Zero;
        if (budget < invoice.Amount || !invoice.IsWellFormed() || invoice.Hash != legs[0].Hash)
            return End(legs, secret: null, now);

        var notAfter = (legs.Min(leg => leg.In?.Expiry) - hub.Margin) ?? long.MaxValue;
        var isStrict = legs.Exists(leg =>
            leg.In is not null && books.Border.Crossings[leg.Transfers[0].Line].Agreed.Arbiter != 0
        );
        var swap = new SwapBegun(maker, invoice, budget, new SecondLeg(self, group, notAfter, isStrict));
        return Decision.Record(swap).AndSend(Address.Directory, new PaySecondLeg(swap));
    }

    public Decision Finish(SecondLegEnded ended, DateTimeOffset now)
    {
        // A peer can use a group again, and a late repeat of the earlier outcome must not end the later swap.
        if (!books.Swaps.Begun.TryGetValue(ended.Leg.Group, out var swap) || swap.Leg != ended.Leg)
            return Decision.None;
        var decision = End(books.Holds.LegsOf(ended.Leg.Group), ended.Secret, now);
        return
            ended.Secret is not null
            && books.Swaps.Offers.GetValueOrDefault((swap.Maker, swap.Invoice.Asset.Code)) is { } offer
            ? decision.And(
                Decision.Record(
                    new SwapOfferChanged(offer with { Size = offer.Size - Amount.Min(offer.Size, ended.Spent) })
                )
            )
            : decision;
    }

    private Decision End(List<Leg> legs, string? secret, DateTimeOffset now)
    {
        var end = new LockEnd(secret, secret is null ? new Obstacle(ProblemCode.SwapRefused) : null);
        return legs[0].Arrival is null
                ? sending.Finish(books.Holds.Outbounds[legs[0].Group], legs, Forwarding.End(legs, end, now), now)
            : secret is null ? Decision.Record(Forwarding.End(legs, end, now))
            : receiving.Settle(legs, hub.Keys.Unseal(secret), now);
    }
}
