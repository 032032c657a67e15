using System.Runtime.InteropServices;

namespace Tallyway.Routing.Flows;

/// <summary>The search from one end.</summary>
/// <param name="Backwards">It starts at the target, and so runs against the money.</param>
internal sealed record SearchSide(bool Backwards)
{
    /// <summary>
    /// All nodes reached, each after those that it was reached from. Those from <see cref="Frontier"/> on are not yet
    /// expanded.
    /// </summary>
    public List<int> Nodes { get; } = [];

    public int Frontier { get; set; }

    /// <summary>The number that its unexpanded nodes bear.</summary>
    public int Layer { get; set; }

    /// <summary>How many arcs the next expansion would scan.</summary>
    public long Cost { get; set; }

    public ReadOnlySpan<int> Unexpanded => CollectionsMarshal.AsSpan(Nodes)[Frontier..];

    public bool IsSpent => Frontier == Nodes.Count;
}
