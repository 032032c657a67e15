using System.Globalization;
using Tallyway.Protocol;

namespace Tallyway.ServiceDefaults;

/// <summary>
/// The settings as one chain has them. Each is a value for all chains, or <c>ID=VALUE</c> for one, or several of these
/// with spaces between.
/// </summary>
/// <param name="nodes">In the order in which they are tried. Only the ChainWatcher needs any.</param>
public sealed class ChainSettings(Settings settings, long id, IReadOnlyList<Uri> nodes)
{
    /// <summary>Six hours down, and one more to read the chain and have a transaction confirmed.</summary>
    private const int OutageSeconds = 7 * 3_600;

    /// <summary>The ids that anvil, Hardhat and a node in development mode use.</summary>
    private static readonly long[] DevelopmentChains = [31_337, 1_337];

    public long Id => id;

    public IReadOnlyList<Uri> Nodes => nodes;

    /// <summary>In seconds.</summary>
    public int ExpiryMargin =>
        Number("TALLY_EXPIRY_MARGIN", fallback: IsReal ? OutageSeconds : 600, min: 1, max: Page.MaxMargin);

    /// <summary>A hub may be away for half of a challenge period.</summary>
    public int MinChallengeSeconds =>
        Number(
            "TALLY_MIN_CHALLENGE_SECONDS",
            fallback: IsReal ? 2 * OutageSeconds : 3_600,
            min: 2,
            max: ChannelTerms.MaxChallengeSeconds
        );

    private bool IsReal => !DevelopmentChains.Contains(id);

    public string? Find(string name)
    {
        var entries = settings.WordsOf(name).Select(word => word.Split('=', count: 2)).ToList();
        if (entries.Find(entry => entry.Length == 2 && !IsKnownChain(entry[0])) is [var unknown, _])
            throw new SettingException($"{name} names the chain {Rules.Quote(unknown)}, which TALLY_CHAINS lacks.");

        var own = entries.Find(entry => entry is [var chain, _] && chain == $"{id}");
        return (own ?? entries.Find(entry => entry.Length == 1))?[^1];
    }

    public int Number(string name, int fallback, int min, int max) =>
        Find(name) is { } text ? Settings.ParseNumber(name, text, min, max) : fallback;

    /// <summary>For a hub with no chain, which has the defaults of a development chain.</summary>
    internal static ChainSettings OfNone(Settings settings) => new(settings, DevelopmentChains[0], []);

    /// <summary>A chain is listed once for each of its nodes.</summary>
    internal static List<ChainSettings> AllOf(Settings settings) =>
        [
            .. settings
                .WordsOf("TALLY_CHAINS")
                .Select(ParseEntry)
                .GroupBy(entry => entry.Id, entry => entry.Node)
                .Select(chain => new ChainSettings(settings, chain.Key, [.. chain.OfType<Uri>()])),
        ];

    private static (long Id, Uri? Node) ParseEntry(string entry)
    {
        var parts = entry.Split('=', count: 2);
        if (!long.TryParse(parts[0], NumberStyles.None, CultureInfo.InvariantCulture, out var id) || id <= 0)
        {
            throw new SettingException(
                "TALLY_CHAINS lists chains as ID=URL, with spaces between them, such as 1=https://node.example."
            );
        }

        var hasNode =
            Uri.TryCreate(parts.ElementAtOrDefault(1), UriKind.Absolute, out var node)
            && node.Scheme is "http" or "https";
        return (id, hasNode ? node : null);
    }

    /// <summary>A service that is told of no chain has no use for their values, and cannot check them.</summary>
    private bool IsKnownChain(string chain) =>
        settings.Chains.Count == 0 || settings.Chains.Any(known => $"{known.Id}" == chain);
}
