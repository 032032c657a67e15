using Tallyway.Routing.Flows;

namespace Tallyway.Routing.Routes;

/// <summary>A payment that leaves the hub holds a lock for each of its paths, so it may have fewer.</summary>
internal sealed class Planners(int maxHops, int? maxPaths = null)
{
    public FeePlanner Within { get; } = new(maxHops, maxPaths ?? Limits.PathsPerPayment);

    public FeePlanner Across { get; } = new(maxHops, Limits.PartsPerPayment);
}
