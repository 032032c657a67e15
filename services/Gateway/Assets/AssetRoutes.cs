namespace Tallyway.Gateway.Assets;

internal static class AssetRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var assets = v1.MapGroup("/assets").WithTags("Assets");
        assets
            .MapPost("", (AssetOperations operations, Caller caller, Api.Asset asset) =>
                operations.CreateAsync(caller, asset)
            )
            .Describe<Api.Asset>("asset.create", "Create an asset.", StatusCodes.Status201Created)
            .WithMetadata(Admission.Operator);
        assets
            .MapGet("", (AssetOperations operations, [AsParameters] Paging paging) => operations.ListAsync(paging))
            .Describe<Api.Page<Api.Asset>>("asset.list", "List the assets, by code.");
        assets
            .MapGet("/{asset}", (AssetOperations operations, string asset) => operations.GetAsync(asset))
            .Describe<Api.Asset>("asset.get", "Get an asset.");
        assets
            .MapPost("/{asset}/clearing", (ClearingOperation clearing, Caller caller, string asset, bool? dryRun) =>
                clearing.RunAsync(caller, asset, dryRun is true)
            )
            .Describe<Api.Clearing>("asset.clear", "Cancel as much debt as runs in circles.")
            .WithMetadata(Admission.Operator);
    }
}
