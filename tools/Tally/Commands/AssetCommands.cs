using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class AssetCommands
{
    public static Command Create() =>
        new("asset", "Create and list assets, and give them tokens.") { New(), List(), Chains.ChainCommands.Token() };

    public static Command Clear()
    {
        var dryRun = Verb.Flag("--dry-run", "Show how much would be cleared, and change nothing.");
        return new Command("clear", "Cancel as much debt as runs in circles. No account's total changes.")
        {
            Verb.Asset,
            dryRun,
            Verb.Key,
        }.Does(async session =>
        {
            var asset = await session.AssetAsync();
            Clearing clearing;
            using (new Progress("Clearing"))
                clearing = await session.Hub.ClearAsync(asset.Code, session.Get(dryRun), session.Get(Verb.Key));
            session.Output.Result(
                clearing,
                clearing.Lines == 0
                    ? $"No debts in {asset.Code} run in a circle."
                    : $"{(clearing.DryRun ? "Would clear" : "Cleared")} {asset.WithCode(clearing.Cleared)} of debt "
                        + $"on {clearing.Lines:N0} lines."
            );
        });
    }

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
