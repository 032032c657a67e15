using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class AssetCommands
{
    public static Command Create() =>
        new("asset", "Create and list assets, and give them tokens.") { New(), List(), Chains.ChainCommands.Token() };

    private static Command New()
    {
        var code = Verb.Word("code", "Such as USD.");
        var decimals = new Option<int>("--decimals")
        {
            Description = "Digits after the point. They cannot be changed later.",
            Required = true,
            HelpName = "N",
        };
        var noAutoClear = Verb.Flag("--no-auto-clear", "Clear circles of debt only on request.");
        var equivalent = new Option<uint?>("--geo-equivalent")
        {
            Description = "The number by which GEO programs know it.",
            HelpName = "N",
        };
        return new Command("create", "Create an asset.") { code, decimals, noAutoClear, equivalent, Verb.Key }.Does(
            async session =>
            {
                var asset = await session.Hub.CreateAssetAsync(
                    new Asset(
                        session.Get(code),
                        session.Get(decimals),
                        !session.Get(noAutoClear),
                        session.Get(equivalent)
                    ),
                    session.Get(Verb.Key)
                );
                session.Output.Result(asset, $"Created {asset.Code}, with {asset.Decimals} decimals.");
            }
        );
    }

    private static Command List() =>
        new Command("list", "List the assets.").Does(async session =>
            session.Output.List(
                await session.Hub.ListAssetsAsync(Limits.PageSize),
                "No assets yet. Make one with 'tally asset create CODE --decimals N'.",
                new("code", asset => asset.Code),
                new("decimals", asset => asset.Decimals, IsNumber: true),
                new("auto-clear", asset => asset.AutoClear),
                new("GEO equivalent", asset => asset.GeoEquivalent, IsNumber: true)
            )
        );
}
