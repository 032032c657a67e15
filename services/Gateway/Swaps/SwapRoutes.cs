namespace Tallyway.Gateway.Swaps;

internal static class SwapRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var routes = v1.MapGroup("").WithTags("Swaps");
        routes
            .MapPut(
                "/accounts/{account}/offers/{asset}/{gives}",
                (
                    SwapOperations swaps,
                    Caller caller,
                    string account,
                    string asset,
                    string gives,
                    Api.OfferTerms terms
                ) => swaps.SetOfferAsync(caller, account, asset, gives, terms)
            )
            .Describe<Api.SwapRate>(
                "offer.set",
                "Offer to take one asset and pay out another, at a rate and up to a size."
            );
        routes
            .MapGet("/assets/{asset}/offers", (SwapOperations swaps, string asset) => swaps.ListOffersAsync(asset))
            .Describe<Api.Page<Api.SwapRate>>(
                "offer.list",
                "List up to 1,000 offers that take this asset, on any hub, the cheapest first."
            );
        routes
            .MapPost(
                "/accounts/{account}/swaps",
                (SwapOperations swaps, Caller caller, string account, Api.NewSwap swap) =>
                    swaps.SwapAsync(caller, account, swap)
            )
            .Describe<Api.Payment>(
                "swap.send",
                "Send one asset so that the payee gets another. It answers as any payment does.",
                StatusCodes.Status201Created,
                accountField: "from"
            )
            .Produces<Api.Payment>(StatusCodes.Status202Accepted);
    }
}
