using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Tallyway.Tests.Support;

internal static class Wait
{
    /// <summary>Only keeps a broken test from hanging. No test passes or fails by how long something took.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromSeconds(
        double.TryParse(Environment.GetEnvironmentVariable("TEST_WAIT_SECONDS"), out var seconds) ? seconds : 120
    );

    public static Task Until(Func<bool> holds, [CallerArgumentExpression(nameof(holds))] string what = "") =>
        Until(() => Task.FromResult(holds()), what);

    public static async Task Until(Func<Task<bool>> holds, [CallerArgumentExpression(nameof(holds))] string what = "")
    {
        for (
            var clock = Stopwatch.StartNew();
            !await holds();
            await Task.Delay((int)Math.Clamp(clock.ElapsedMilliseconds / 10, 20, 500))
        )
        {
            Assert.True(clock.Elapsed < Limit, $"Never happened: {what}");
        }
    }
}
