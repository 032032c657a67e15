using Tallyway.Messages;
using Tallyway.Routing.Routes;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>Searches that take longer than the time after which one counts as lost.</summary>
[Trait("Area", "simulation")]
public class SlowSearchTests
{
    /// <summary>
    /// Searches run one after another, since they share their planners. Each is asked for until it ends.
    /// </summary>
    [Theory]
    [InlineData(1, 60)]
    [InlineData(2, 15)]
    [InlineData(3, 25)]
    public void A_slow_search_is_run_once_and_its_answer_is_used(int requests, int secondsEach)
    {
        var hard = new HardSearches();
        for (var count = 0; count < requests; count++)
            hard.Add(RouteRequest.Of(new FindRoute(new Order(Guid.NewGuid(), "ann", "bob", 1))));

        var running = new Queue<(Guid Id, int EndsAt)>();
        var (started, answered, busyUntil) = (0, 0, 0);
        for (var second = 0; second < 3_600 && answered < requests; second++)
        {
            if (running.TryPeek(out var first) && first.EndsAt <= second)
                answered += hard.Finish(running.Dequeue().Id) is null ? 0 : 1;
            var now = DateTimeOffset.UnixEpoch.AddSeconds(second);
            if (hard.Start(now, isSearching: running.Count > 0) is not { } request)
                continue;
            started++;
            busyUntil = Math.Max(busyUntil, second) + secondsEach;
            running.Enqueue((request.Id, busyUntil));
        }

        Assert.Equal((requests, requests, requests * secondsEach), (answered, started, busyUntil));
    }
}
