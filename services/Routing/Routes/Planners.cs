using Tallyway.Routing.Fees;
using Tallyway.Routing.Flows;

namespace Tallyway.Routing.Routes;

/// <summary>What one thread plans with. It keeps its working memory from one search to the next.</summary>
internal sealed class Planners
{
    public Planners(int maxHops, int? maxPaths = null)
    {
        Fees = new FeePlanner(maxHops, Effort);
        Booked = new Split(maxPaths ?? Limits.PathsPerPayment, FeeRule.OncePerLine);
    }

    public Effort Effort { get; } = new();

    public FeePlanner Fees { get; }

    /// <summary>For a payment that is booked in one step.</summary>
    public Split Booked { get; }

    /// <summary>For one that is held within the hub. Each of its paths is a leg, so it may have fewer.</summary>
    public static Split Held { get; } = new(Limits.PartsPerPayment, FeeRule.OncePerLine);

    /// <summary>For one that leaves the hub, with a lock for each path.</summary>
    public static Split Locked { get; } = new(Limits.PartsPerPayment, FeeRule.OncePerPart);
}
