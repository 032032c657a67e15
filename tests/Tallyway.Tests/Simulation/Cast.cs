using Tallyway.Tests.Simulation.Plots;

namespace Tallyway.Tests.Simulation;

/// <summary>What kind of story a seed tells. Every third has a chain, and a third of the others a restore.</summary>
internal sealed record Cast(bool HasChain, Misfortune Misfortune)
{
    public bool HasSwaps { get; init; }

    /// <summary>The last hub watches no chain, and some accounts agree to forward to it.</summary>
    public bool HasHubWithoutChain { get; init; }

    public Amount Dust { get; init; }

    public Timing Timing => Misfortune == Misfortune.Outage ? Timing.RealChain : Timing.Short;

    /// <summary>
    /// Each payment settles on all its lines or on none, unless a hub cheats or has agreed to bear a risk.
    /// </summary>
    public bool AddsUp => Misfortune != Misfortune.HostileHub && !HasHubWithoutChain;

    public static Cast Of(int seed, Random random)
    {
        if (seed % 3 != 1)
            return new Cast(HasChain: false, seed % 9 is 2 or 3 ? Misfortune.Restore : Misfortune.None);

        var misfortune = Enum.GetValues<Misfortune>()[seed / 3 % 4];
        return new Cast(HasChain: true, misfortune)
        {
            HasSwaps = misfortune is Misfortune.None or Misfortune.Outage && random.Next(4) == 0,
            HasHubWithoutChain = misfortune == Misfortune.None && random.Next(4) == 0,
            Dust = misfortune == Misfortune.HostileHub ? random.Next(2) * 4 : 0,
        };
    }

    public IEnumerable<Plot> PlotsOn(Stage stage)
    {
        if (Misfortune == Misfortune.Restore)
            yield return new Restore(stage);
        if (stage.Random.Next(2) == 0)
            yield return new RouteOptions(stage);
        if (stage.Random.Next(2) == 0)
            yield return new Invoices(stage);
        if (stage.Random.Next(3) == 0)
            yield return new Refunds(stage);
        if (stage.Random.Next(3) == 0)
            yield return new Batches(stage);
        if (!HasChain && stage.Random.Next(3) == 0)
            yield return new DebtImports(stage);
        if (!HasChain)
            yield break;

        if (HasSwaps && !HasHubWithoutChain)
            yield return new Swaps(stage);
        if (Misfortune is Misfortune.None or Misfortune.Outage && !HasHubWithoutChain && stage.Random.Next(4) == 0)
            yield return new Plots.Apps(stage);
        if (Misfortune != Misfortune.Restore && stage.Random.Next(4) == 0)
            yield return new Plots.Wallets(stage);
        if (Misfortune != Misfortune.Restore && stage.Random.Next(2) == 0)
            yield return new VirtualChannels(stage);
        if (stage.Random.Next(3) > 0)
            yield return new Exits(stage);
        if (stage.Random.Next(3) == 0)
            yield return new PausedToken(stage);
        if (Misfortune == Misfortune.Outage)
            yield return new Outage(stage);
        if (Misfortune == Misfortune.HostileHub)
            yield return new HostileHub(stage);
    }
}

internal enum Misfortune
{
    None,
    Restore,
    Outage,
    HostileHub,
}
