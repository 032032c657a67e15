namespace Tallyway.Accounting.Swaps;

/// <summary>The offers that take this ledger's asset, and the swaps whose first leg it holds.</summary>
internal sealed class SwapBook
{
    private readonly Dictionary<(string Maker, string Gives), SwapOffer> _offers = [];
    private readonly Dictionary<Guid, SwapBegun> _begun = [];

    public int OfferCount => _offers.Count;

    public IEnumerable<SwapBegun> Begun => _begun.Values;

    public SwapOffer? FindOffer(string maker, AssetTerms gives) => _offers.GetValueOrDefault((maker, gives.Code));

    /// <summary>The swap whose first leg is held as this group, if its maker has begun to pay the second.</summary>
    public SwapBegun? FindBegun(Guid group) => _begun.GetValueOrDefault(group);

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case SwapOfferChanged { Offer: { Size.IsZero: true } withdrawn }:
                _offers.Remove((withdrawn.Account, withdrawn.Gives.Code));
                break;
            case SwapOfferChanged { Offer: var offer }:
                _offers[(offer.Account, offer.Gives.Code)] = offer;
                break;
            case SwapBegun begun:
                _begun[begun.Leg.Group] = begun;
                break;
            case LegsEnded ended:
                _begun.Remove(ended.Group);
                break;
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => [.. _offers.Values.Select(offer => new SwapOfferChanged(offer)), .. Begun];
}
