namespace Tallyway.Accounting.Swaps;

/// <summary>The offers that take this ledger's asset, and the swaps whose first leg it holds.</summary>
internal sealed class SwapBook
{
    public Dictionary<(string Account, string Gives), SwapOffer> Offers { get; } = [];

    public Dictionary<Guid, SwapBegun> Begun { get; } = [];

    public void Apply(Event happened)
    {
        if (happened is SwapOfferChanged { Offer: { Size.IsZero: true } withdrawn })
            Offers.Remove((withdrawn.Account, withdrawn.Gives.Code));
        else if (happened is SwapOfferChanged { Offer: var offer })
            Offers[(offer.Account, offer.Gives.Code)] = offer;
        else if (happened is SwapBegun begun)
            Begun[begun.Leg.Group] = begun;
        else if (happened is LegsEnded ended)
            Begun.Remove(ended.Group);
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() =>
        [.. Offers.Values.Select(offer => new SwapOfferChanged(offer)), .. Begun.Values];
}
