using Microsoft.Extensions.Configuration;
using Tallyway.ServiceDefaults;

namespace Tallyway.Tests.Simulation;

/// <summary>The hubs' settings for time, in simulated seconds.</summary>
internal sealed record Timing(int Margin, int ChallengeSeconds)
{
    public const int LockSeconds = 20;
    public const int SigningSeconds = 8;
    public const int Patience = 30;

    /// <summary>
    /// The six hours that the manual lets a hub be away for, on the scale of <see cref="RealChain"/>.
    /// </summary>
    public const int OutageSeconds = 6 * 3_600 / RealSecondsPerSecond;

    private const int RealSecondsPerSecond = 300;

    public static Timing Short { get; } = new(Margin: 30, ChallengeSeconds: 40);

    /// <summary>The product's own defaults for a real chain, with a second standing for five minutes.</summary>
    public static Timing RealChain { get; } = ScaledDefaults();

    private static Timing ScaledDefaults()
    {
        var onMainnet = new ConfigurationBuilder().AddInMemoryCollection([new("TALLY_CHAINS", "1")]).Build();
        var settings = new Settings(onMainnet);
        return new(
            settings.ExpiryMargin / RealSecondsPerSecond,
            settings.Chains[0].MinChallengeSeconds / RealSecondsPerSecond
        );
    }
}
