using System.Threading.RateLimiting;

namespace Tallyway.Gateway.Access;

/// <summary>Bounds how fast one account may ask, and how much one replica works on at once.</summary>
internal sealed class Throttle(GatewaySettings settings) : IDisposable
{
    private const int BytesPerPlace = 64 * 1024;

    private readonly int _burst = settings.RequestsPerSecond * 4;
    private readonly ConcurrencyLimiter _places = new(new() { PermitLimit = settings.MaxRequests, QueueLimit = 0 });

    private readonly ConcurrencyLimiter _connections = new(
        new() { PermitLimit = settings.MaxConnections, QueueLimit = 0 }
    );
    private readonly PartitionedRateLimiter<Guid> _rates = PartitionedRateLimiter.Create<Guid, Guid>(account =>
        RateLimitPartition.GetTokenBucketLimiter(account, _ => new TokenBucketRateLimiterOptions
        {
            TokenLimit = settings.RequestsPerSecond * 4,
            TokensPerPeriod = settings.RequestsPerSecond,
            ReplenishmentPeriod = TimeSpan.FromSeconds(1),
        })
    );

    /// <summary>Takes a place for a request until the lease is disposed.</summary>
    public RateLimitLease Enter(bool staysOpen) => (staysOpen ? _connections : _places).AttemptAcquire();

    /// <summary>Takes further places for a large body, which bounds memory too. Null if it needs none.</summary>
    public RateLimitLease? Widen(long bodyBytes)
    {
        var places = Math.Min(bodyBytes / BytesPerPlace, settings.MaxRequests / 2);
        return places > 0 ? _places.AttemptAcquire((int)places) : null;
    }

    /// <summary>Counts requests against an account's rate. The operator has no rate of its own.</summary>
    public Problem? Charge(Caller caller, int requests) =>
        caller.Account is { } account && requests > 0 ? Charge(account.Id, requests) : null;

    public Problem? Charge(Guid account, int requests)
    {
        using var lease = _rates.AttemptAcquire(account, Math.Min(requests, _burst - 1));
        return lease.IsAcquired
            ? null
            : new Problem(
                ProblemCode.RateLimited,
                $"An account may make {settings.RequestsPerSecond} requests a second, in bursts of {_burst}."
            );
    }

    public void Dispose()
    {
        _places.Dispose();
        _connections.Dispose();
        _rates.Dispose();
    }
}
