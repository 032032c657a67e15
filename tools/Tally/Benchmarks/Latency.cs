namespace Tallyway.Tally.Benchmarks;

/// <summary>Percentiles in milliseconds, by nearest rank.</summary>
internal sealed record Latency(double P50, double P90, double P99, double Max)
{
    public static Latency Of(IEnumerable<TimeSpan> samples)
    {
        var sorted = samples
            .Select(sample => Math.Round(sample.TotalMilliseconds, 2))
            .Order()
            .DefaultIfEmpty()
            .ToList();
        return new Latency(At(0.5), At(0.9), At(0.99), sorted[^1]);

        double At(double share) => sorted[(int)Math.Ceiling(share * sorted.Count) - 1];
    }

    public override string ToString() =>
        $"median {P50:0.0} ms, 90% {P90:0.0} ms, 99% {P99:0.0} ms, slowest {Max:0.0} ms";
}
