namespace Tallyway.Gateway;

/// <param name="RequestsPerSecond">For each account's token, at each replica.</param>
/// <param name="MaxRequests">How many requests one replica works on at once.</param>
/// <param name="ParkAfter">How long a bus command is repeated while the hub is busy or away.</param>
internal sealed record GatewaySettings(
    string HubName,
    HubKeys Keys,
    string OperatorTokenHash,
    int RequestsPerSecond,
    int MaxRequests,
    TimeSpan ParkAfter,
    IReadOnlyList<long> Chains
)
{
    /// <summary>How many WebSockets and event streams one replica keeps open.</summary>
    public int MaxConnections { get; init; }

    /// <summary>For each chain.</summary>
    public required IReadOnlyDictionary<long, int> MinChallengeSeconds { get; init; }

    /// <summary>With a trace's id after it, the address at which people can see that trace.</summary>
    public string? TraceUrl { get; init; }

    public Problem? NoChain =>
        Chains.Count > 0
            ? null
            : new(
                ProblemCode.NoChain,
                "This hub has no chain, so lines cannot hold collateral. Set TALLY_CHAINS, or use 'tally up --chain'."
            );

    public static GatewaySettings From(Settings settings) =>
        new(
            settings.HubName,
            settings.Keys,
            Tokens.Hash(
                settings.Require(
                    "TALLY_OPERATOR_TOKEN",
                    "a long random secret, which the operator presents as a bearer token."
                )
            ),
            settings.Number("TALLY_RATE_LIMIT", 500, min: 1, max: 1_000_000),
            settings.Number("TALLY_MAX_REQUESTS", 2_048, min: 1, max: 1_000_000),
            TimeSpan.FromSeconds(settings.Number("TALLY_PARK_AFTER", 120, min: 1, max: 1_200)),
            [.. settings.Chains.Select(chain => chain.Id)]
        )
        {
            MaxConnections = settings.Number("TALLY_MAX_CONNECTIONS", 10_000, min: 1, max: 1_000_000),
            MinChallengeSeconds = settings.MinChallengeSeconds,
            TraceUrl = TraceUrlFrom(settings),
        };

    private static string? TraceUrlFrom(Settings settings)
    {
        if (settings.Find("TALLY_TRACE_URL") is not { } url)
            return null;
        if (Uri.TryCreate(url, UriKind.Absolute, out var viewer) && viewer.Scheme is "http" or "https")
            return url;
        throw new SettingException(
            "TALLY_TRACE_URL is an address that a trace's id is added to, such as https://jaeger.example/trace/."
        );
    }
}
