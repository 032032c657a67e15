namespace Tallyway.Gateway.Assets;

internal sealed class AssetOperations(Calls calls, Resolver resolver)
{
    public async Task<Outcome> CreateAsync(Caller caller, Api.Asset asset)
    {
        var key = caller.RegistryKey(
            owner: null,
            "asset.create",
            asset.Code.ToUpperInvariant(),
            asset.Decimals,
            asset.AutoClear,
            asset.GeoEquivalent
        );
        var reply = await calls.CallAsync(
            Address.Directory,
            new CreateAsset(key, asset.Code, asset.Decimals, asset.AutoClear, asset.GeoEquivalent)
        );
        return Outcome.Of(reply, created => View(created.Asset), StatusCodes.Status201Created);
    }

    public async Task<Outcome> GetAsync(string asset) => Outcome.Of(await resolver.AssetAsync(asset), View);

    public async Task<Outcome> ListAsync(Paging paging) =>
        paging.Check()
        ?? Outcome.Of(await resolver.LookUpAsync([], asset: null), found =>
            paging.Cut(found.Assets.OrderBy(asset => asset.Code, StringComparer.Ordinal).Select(View), asset =>
                asset.Code
            )
        );

    public static Api.Asset View(Asset asset) => new(asset.Code, asset.Decimals, asset.AutoClear, asset.GeoEquivalent);
}
