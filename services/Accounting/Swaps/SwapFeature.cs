using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;
using Tallyway.Accounting.Payments;

namespace Tallyway.Accounting.Swaps;

/// <summary>
/// The maker's part of a swap. The first leg is held for it under the hash of the payee's invoice, and it pays that
/// invoice in the other asset. Only that payment gives it the secret, and only its failure frees the first leg. So both
/// happen, or neither.
/// </summary>
internal sealed class SwapFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private readonly OutgoingPayments _outgoing = new(books, self, hub);
    private readonly IncomingPayments _incoming = new(books, self, hub);

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            SetSwapOffer set => SetOffer(set.Offer),
            SecondLegEnded ended => Finish(ended, now),
            _ => null,
        };

    /// <summary>Null for a group that is no swap with a maker here, or whose parts have not all arrived.</summary>
    public Decision? Advance(List<Leg> legs, DateTimeOffset now)
    {
        if (books.Swaps.FindBegun(legs[0].Group) is { } begun)
            return PaySecondLeg(begun);
        if (FirstLegOf(legs) is not { } first || ArrivingParts.Sum(legs) < first.Total)
            return null;

        var maker = legs[0].LastHop.To;
        var budget = BudgetOf(maker, first);
        var swap = new SwapBegun(maker, first.Invoice, budget, TermsOfSecondLeg(legs));
        var isSafe = IsSafeToPay(first.Invoice, legs[0].Hash, budget);
        if (legs.Find(leg => leg is { Out: null, End: not null })?.End is { } end)
            return end.IsSettled && isSafe && IsOnThisHub(first.Invoice) ? BeginAgain(swap, UnixTime.Never) : null;
        if (isSafe)
            return Begin(swap);

        // The offer may have been made, and the maker have paid, in the time that a restore has lost.
        var mayHavePaid =
            legs[0].IsRecovered
            && !IsOnThisHub(first.Invoice)
            && IsSafeToPay(first.Invoice, legs[0].Hash, first.Invoice.Amount);
        return mayHavePaid
            ? BeginAgain(swap with { Budget = first.Invoice.Amount }, swap.Leg.NotAfter)
            : Release(legs, now);
    }

    private static Decision Begin(SwapBegun swap) => Decision.Record(swap).And(PaySecondLeg(swap));

    private static Decision BeginAgain(SwapBegun swap, UnixTime notAfter) =>
        Begin(swap with { Leg = swap.Leg with { NotAfter = notAfter, IsFromLostTime = true } });

    private bool IsOnThisHub(Invoice invoice) => Names.HubOf(invoice.To) == hub.Name;

    private static Decision PaySecondLeg(SwapBegun swap) =>
        Decision.None.AndSend(Address.Directory, new PaySecondLeg(swap));

    /// <summary>With another hash than the first leg's, the maker would pay for a secret that opens nothing.</summary>
    private static bool IsSafeToPay(Invoice invoice, string firstLegHash, Amount budget) =>
        invoice.Amount <= budget && invoice.IsWellFormed() && invoice.SuitsSwap && invoice.Hash == firstLegHash;

    private Decision SetOffer(SwapOffer offer)
    {
        var isNew = !offer.Size.IsZero && books.Swaps.FindOffer(offer.Account, offer.Gives) is null;
        if (isNew && books.Swaps.OfferCount >= Limits.OffersPerAsset)
        {
            return Decision.Refuse(
                ProblemCode.LimitReached,
                $"At most {Limits.OffersPerAsset} offers can take one asset."
            );
        }

        var changed = new SwapOfferChanged(offer);
        return Decision.Record(changed).AndReply(changed);
    }

    /// <summary>The taker may be on another hub or on this one.</summary>
    private FirstLeg? FirstLegOf(List<Leg> legs)
    {
        if (legs[0].Arrival is { Part: var part })
            return part.Swap is null ? null : new FirstLeg(part.Swap, part.Total);
        if (books.Payments.Find(legs[0].Group)?.Order is { Swap: { } invoice } order && !Names.IsRemote(order.To))
            return new FirstLeg(invoice, order.Amount);
        return null;
    }

    /// <summary>
    /// The most that the maker pays out: at its rate, and within what other swaps have left of its offer.
    /// </summary>
    private Amount BudgetOf(string maker, FirstLeg first)
    {
        var asset = first.Invoice.Asset;
        if (books.Swaps.FindOffer(maker, asset) is not { } offer || offer.Gives != asset)
            return Amount.Zero;

        var promised = books
            .Swaps.Begun.Where(other => other.Maker == maker && other.Invoice.Asset == asset)
            .SumOf(other => other.Budget);
        return Amount.Min(Amount.Clamp(offer.WorthOf(first.Total)), Amount.Clamp(offer.Size - promised));
    }

    /// <summary>The maker needs a margin between learning the secret and the expiry of the first leg.</summary>
    private SecondLeg TermsOfSecondLeg(List<Leg> legs)
    {
        var firstExpiry = legs.Min(leg => leg.In?.Expiry);
        var notAfter = (firstExpiry - hub.Margin) ?? UnixTime.Never;
        var isStrict = legs.Exists(leg => LockDeadlines.ChainDecidesIncoming(books, leg));
        return new SecondLeg(self, legs[0].Group, notAfter, isStrict);
    }

    private Decision Finish(SecondLegEnded ended, DateTimeOffset now)
    {
        // A peer can use a group again, and a late repeat of the earlier outcome must not end the later swap.
        if (books.Swaps.FindBegun(ended.Leg.Group) is not { } swap || swap.Leg != ended.Leg)
            return Decision.None;

        var legs = books.Holds.LegsOf(ended.Leg.Group);
        if (IncomingPayment.Of(legs) is { } incoming && _incoming.EndAsInLostTime(incoming, now) is { } asBefore)
            return asBefore.And(ShrinkOffer(swap, ended.Spent));
        if (ended.Secret is not { } secret)
            return Release(legs, now);
        return Settle(legs, secret, now).And(ShrinkOffer(swap, ended.Spent));
    }

    private Decision Settle(List<Leg> legs, string sealedSecret, DateTimeOffset now) =>
        IncomingPayment.Of(legs) is { } incoming
            ? _incoming.Settle(incoming, hub.Keys.Unseal(sealedSecret), now)
            : EndLocalTaker(legs, LockEnd.Settled(sealedSecret), now);

    private Decision Release(List<Leg> legs, DateTimeOffset now) =>
        IncomingPayment.Of(legs) is not null
            ? Decision.Record(LegEndings.HandBack(legs, ProblemCode.SwapRefused, now))
            : EndLocalTaker(legs, LockEnd.HandedBack(ProblemCode.SwapRefused), now);

    private Decision EndLocalTaker(List<Leg> legs, LockEnd end, DateTimeOffset now) =>
        _outgoing.EndTry(books.Payments[legs[0].Group], legs, LegEndings.End(legs, end, now), now);

    private Decision ShrinkOffer(SwapBegun swap, Amount spent)
    {
        if (books.Swaps.FindOffer(swap.Maker, swap.Invoice.Asset) is not { } offer)
            return Decision.None;
        var left = offer.Size - Amount.Min(offer.Size, spent);
        return Decision.Record(new SwapOfferChanged(offer with { Size = left }));
    }

    /// <summary>What the taker pays the maker, and the invoice that the maker is to pay in return.</summary>
    private sealed record FirstLeg(Invoice Invoice, Amount Total);
}
