namespace Tallyway.Tests.Simulation.Plots;

/// <summary>One thread of a seed's story. It runs beside the payments and the other plots.</summary>
internal abstract class Plot(Stage stage)
{
    protected Random Random => stage.Random;

    protected World World => stage.World;

    protected Federation Hubs => stage.Hubs;

    /// <summary>Before the trouble starts.</summary>
    public virtual void Begin() { }

    /// <summary>Its turn, between two payments.</summary>
    public abstract void Act();

    /// <summary>The trouble is over.</summary>
    public virtual void End() { }

    /// <summary>What it still waits for. It may take a step towards that.</summary>
    public virtual IEnumerable<string> Unfinished() => [];

    /// <summary>Every channel is about to be closed.</summary>
    public virtual void BeforeClosing() { }

    /// <summary>Everything has come to rest, and every channel is closed.</summary>
    public virtual void Check() { }

    protected T AnyOf<T>(IReadOnlyList<T> items) => items[Random.Next(items.Count)];

    protected bool OneIn(int times) => Random.Next(times) == 0;
}

internal sealed record Stage(Random Random, World World, Federation Hubs);
