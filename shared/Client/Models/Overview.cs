namespace Tallyway.Client;

/// <param name="SettledEachSecond">For the last minute, the oldest first.</param>
/// <param name="MedianMilliseconds">From acceptance to verdict. Null if no payment has ended in that minute.</param>
public sealed record HubStatus(
    IReadOnlyList<int> SettledEachSecond,
    IReadOnlyList<int> FailedEachSecond,
    double? MedianMilliseconds,
    double? P99Milliseconds,
    IReadOnlyList<ServiceStatus> Services
);

/// <param name="Healthy">Each of its partitions has answered in time.</param>
/// <param name="Milliseconds">The slowest answer, which shows how long a message waits.</param>
/// <param name="Lag">Events that it has yet to fetch from other services.</param>
/// <param name="Stuck">Those of its pending sagas that should have ended by now.</param>
public sealed record ServiceStatus(string Name, bool Healthy, double Milliseconds, long Lag, int Pending, int Stuck);

/// <summary>An eighth of a service's work, which one replica does at a time.</summary>
/// <param name="Replica">Null if none has answered for it.</param>
/// <param name="Format">The format of the data that the replica's release writes.</param>
/// <param name="Partitions">The assets and chains that run in it, and <c>registry</c> for what is hub-wide.</param>
public sealed record Slot(string Service, int Number, string? Replica, int? Format, IReadOnlyList<string> Partitions);

/// <summary>A line's, a wallet's or an app's channel that is being settled through the chain.</summary>
public sealed record Dispute(
    string Asset,
    string Channel,
    IReadOnlyList<string> Accounts,
    string? WaitingFor,
    DateTimeOffset? WaitingUntil
);

/// <param name="Total">How many lines the caller may see in the asset.</param>
public sealed record Neighbourhood(string? Centre, IReadOnlyList<Line> Lines, int Total);

public sealed record PaymentStep(DateTimeOffset Time, string Step);
