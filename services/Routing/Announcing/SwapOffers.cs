namespace Tallyway.Routing.Announcing;

/// <summary>The swap offers that take this asset: our own accounts', and those that other hubs announce.</summary>
internal sealed class SwapOffers
{
    /// <summary>Offers have pages of their own, numbered far above any of lines.</summary>
    public const int FirstPage = 1_000_000;

    private readonly SortedDictionary<string, SwapOffer> _own = new(StringComparer.Ordinal);
    private readonly Dictionary<PageId, IReadOnlyList<SwapOffer>> _announced = [];

    public List<SwapOffer> Own => [.. _own.Values];

    /// <summary>With one more for an offer that has just gone.</summary>
    public IEnumerable<int> PageNumbers => Enumerable.Range(FirstPage, 1 + (_own.Count / Page.Size));

    public void Put(SwapOffer offer)
    {
        _own.Remove($"{offer.Account} {offer.Gives.Code}");
        if (!offer.Size.IsZero)
            _own[$"{offer.Account} {offer.Gives.Code}"] = offer;
    }

    public void Take(Page page)
    {
        _announced.Remove(page.Id);
        if (page.Offers is [_, ..])
            _announced[page.Id] = page.Offers;
    }

    public List<SwapOffer>? OnPage(int number, string hub)
    {
        if (number < FirstPage)
            return null;
        var offers = _own.Values.Skip((number - FirstPage) * Page.Size).Take(Page.Size);
        return [.. offers.Select(offer => offer with { Account = Names.Qualify(offer.Account, hub) })];
    }

    public SwapOfferList List(AssetTerms? gives)
    {
        var cheapestFirst = _own
            .Values.Concat(_announced.Values.SelectMany(offers => offers))
            .Where(offer => gives is null || offer.Gives == gives)
            .OrderBy(offer => offer.Gives.Code, StringComparer.Ordinal)
            .ThenBy(offer => offer.PriceOf(Amount.Max));
        return new SwapOfferList([.. cheapestFirst.Take(Limits.PageSize)]);
    }
}
