using System.CommandLine;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Cli;

/// <summary>One run of a command: its arguments, its output, and the hub that it talks to.</summary>
internal sealed class Session(ParseResult parsed) : IDisposable
{
    private TallyClient? _hub;

    public Output Output { get; } = new(parsed.GetValue(Verb.Json));

    public Uri? Url { get; private set; }

    public TallyClient Hub
    {
        get
        {
            if (_hub is null)
            {
                (Url, var token) = HubLocator.Find(Get(Verb.Data));
                _hub = new TallyClient(Url, token);
            }
            return _hub;
        }
    }

    public T Get<T>(Option<T> option) => parsed.GetValue(option)!;

    public T Get<T>(Argument<T> argument) => parsed.GetValue(argument)!;

    /// <summary>The asset that the command names, or the hub's only one.</summary>
    public async Task<Asset> AssetAsync()
    {
        if (Get(Verb.Asset) is { } code)
            return await Hub.GetAssetAsync(code);
        return (await Hub.ListAssetsAsync(Limits.PageSize)).Items switch
        {
            [var only] => only,
            [] => throw new UserError(
                "This hub has no asset yet. Make one with 'tally asset create CODE --decimals N'."
            ),
            var all => throw new UserError(
                $"Name the asset with --asset. This hub has {string.Join(", ", all.Select(asset => asset.Code))}."
            ),
        };
    }

    /// <summary>For showing amounts of any asset in its units.</summary>
    public async Task<Func<string, Balance, string>> MoneyAsync()
    {
        var assets = (await Hub.ListAssetsAsync(Limits.PageSize)).Items.ToDictionary(asset => asset.Code);
        return (code, value) => assets[code].Format(value);
    }

    public void Dispose() => _hub?.Dispose();
}

internal static class AssetAmounts
{
    public static string Format(this Asset asset, Balance value) => Units.Format(value, asset.Decimals);

    public static string WithCode(this Asset asset, Balance value) => $"{asset.Format(value)} {asset.Code}";

    public static Amount Parse(this Asset asset, string text) =>
        Units.ParseAmount(text, asset.Decimals).IsRefused(out var amount, out var problem)
            ? throw new UserError($"The amount {problem.Detail}", problem.Code)
            : amount;

    public static Amount? ParseOptional(this Asset asset, string? text) =>
        text is null ? (Amount?)null : asset.Parse(text);
}
