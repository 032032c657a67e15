using System.Numerics;
using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Fees;

/// <summary>How a payment's parts pay a line's fee.</summary>
internal enum FeeRule
{
    /// <summary>Once, on all that they send over the line together.</summary>
    OncePerLine,

    /// <summary>Each on its own. They are separate locks, and a hub that forwards one knows of no other.</summary>
    OncePerPart,
}

/// <summary>How a payment may be split.</summary>
internal sealed record Split(int MaxPaths, FeeRule Rule);

/// <summary>What a payer is willing to spend.</summary>
/// <param name="Debit">The most that may leave the payer, with the fees.</param>
internal sealed record Budget(FeeCap Fees, Amount Debit)
{
    public static Budget Unlimited { get; } = new(new FeeCap(Most: null, PerMillion: null), Amount.Max);

    public bool Allows(BigInteger delivered, BigInteger fees) =>
        delivered + fees <= Debit.BaseUnits && fees <= Fees.On(new Amount(delivered)).BaseUnits;

    public bool Allows(List<ArcPath> paths) => Allows(paths.Delivered(), paths.Fees());
}

/// <summary>To deliver as much of an amount as the budget allows, for the lowest fee, in the fewest parts.</summary>
internal sealed record Goal(Ends Ends, Split Split, BigInteger Amount, Budget Budget)
{
    public static List<ArcPath> BestOf(IEnumerable<List<ArcPath>> plans) =>
        plans
            .OrderByDescending(plan => plan.Delivered())
            .ThenBy(plan => plan.Fees())
            .ThenBy(plan => plan.Count)
            .First();
}
