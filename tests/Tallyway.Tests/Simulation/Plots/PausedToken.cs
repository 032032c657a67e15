namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// The token reverts every transfer for a while, during the story and again while all channels close.
/// </summary>
internal sealed class PausedToken(Stage stage) : Plot(stage)
{
    private DateTimeOffset _resumesAt;

    public override void Begin() => World.EachSecond.Add(() => World.Chain!.TokenIsPaused = World.Now < _resumesAt);

    public override void Act() => _resumesAt = World.Now.AddSeconds(Random.Next(20));

    public override void BeforeClosing() =>
        _resumesAt = World.Now.AddSeconds(Random.Next(2 * World.Timing.ChallengeSeconds));
}
