using System.Collections.Concurrent;
using System.Globalization;
using Xunit.Abstractions;

namespace Tallyway.Tests.Simulation;

[Trait("Area", "simulation")]
public class SimulatorTests(ITestOutputHelper output)
{
    [Fact]
    public void No_seed_breaks_a_promise_or_leaves_anything_stuck()
    {
        var chosen = Environment.GetEnvironmentVariable("TEST_SEEDS");
        var range = (chosen ?? "1-300")
            .Split('-')
            .Select(seed => int.Parse(seed, CultureInfo.InvariantCulture))
            .ToList();
        var failures = new ConcurrentDictionary<int, Exception>();
        var stored = new ConcurrentDictionary<string, int>();

        // Beside the other tests it keeps to one core, since their hubs count on heartbeats.
        var options = new ParallelOptions { MaxDegreeOfParallelism = chosen is null ? 1 : Environment.ProcessorCount };
        Parallel.ForEach(Enumerable.Range(range[0], range[^1] - range[0] + 1), options, (seed, loop) =>
        {
            if (
                Record.Exception(() =>
                    new Scenario(seed).Play().ForEach(kind => stored.AddOrUpdate(kind.Name, 1, (_, count) => count + 1))
                ) is
                { } error
            )
            {
                failures[seed] = error;
            }
            if (failures.Count >= 10)
                loop.Stop();
        });

        output.WriteLine(
            $"Stored: {string.Join(", ", stored.OrderBy(kind => kind.Key).Select(kind => $"{kind.Value} {kind.Key}"))}"
        );
        Assert.True(
            failures.IsEmpty,
            string.Join("\n\n", failures.Select(failure => $"./test simulation --seeds {failure.Key}\n{failure.Value}"))
        );
        Assert.NotEmpty(stored);
    }

    [Fact]
    public void A_seed_tells_the_same_story_each_time() => Assert.Equal(new Scenario(7).Play(), new Scenario(7).Play());
}
