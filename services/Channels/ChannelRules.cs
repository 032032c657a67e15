namespace Tallyway.Channels;

/// <summary>This hub's settings and limits for channels and apps.</summary>
/// <param name="MinChallengeSeconds">For each chain.</param>
/// <param name="Patience">How long a step that needs the counterparty or a deposit may take.</param>
internal sealed record ChannelRules(
    string Hub,
    HubKeys Keys,
    IReadOnlyDictionary<long, int> MinChallengeSeconds,
    TimeSpan Patience
)
{
    /// <summary>The longest that a request of ours may wait for its answer.</summary>
    public const int MaxAnswerSeconds = 7 * OneDayInSeconds;

    private const int OneDayInSeconds = 86_400;

    public static TimeSpan MaxAnswerTime => TimeSpan.FromSeconds(MaxAnswerSeconds);

    /// <summary>The same limit for a peer hub's request. It is wider, since the two clocks may differ.</summary>
    public static TimeSpan MaxPeerAnswerTime => 2 * MaxAnswerTime;

    public int MinChallengeSecondsOn(long chain) => MinChallengeSeconds.GetValueOrDefault(chain, OneDayInSeconds);

    public int DefaultChallengeSecondsOn(long chain) => Math.Max(MinChallengeSecondsOn(chain), OneDayInSeconds);

    public static Problem? CheckAnswerTime(int seconds) =>
        seconds is < 1 or > MaxAnswerSeconds
            ? new Problem(ProblemCode.InvalidRequest, $"'expiresIn' is from 1 to {MaxAnswerSeconds} seconds.")
            : null;
}
