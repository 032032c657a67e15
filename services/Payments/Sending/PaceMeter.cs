namespace Tallyway.Payments.Sending;

/// <summary>Counts the payments that have ended in the last minute. A restart forgets them.</summary>
internal sealed class PaceMeter
{
    private const int Seconds = 60;
    private const int Samples = 1_000;

    private readonly (long Second, int Settled, int Failed)[] _counts = new (long, int, int)[Seconds + 1];
    private readonly Queue<(long Second, double Milliseconds)> _latest = [];

    public void Count(Payment payment, DateTimeOffset now)
    {
        var (second, settled) = (now.ToUnixTimeSeconds(), payment.State == PaymentState.Settled ? 1 : 0);
        _counts[second % _counts.Length] = (second, In(second).Settled + settled, In(second).Failed + 1 - settled);
        if (_latest.Count == Samples)
            _latest.Dequeue();
        _latest.Enqueue((second, (now - payment.CreatedAt).TotalMilliseconds));
    }

    public Pace Read(DateTimeOffset now)
    {
        var first = now.ToUnixTimeSeconds() - Seconds;
        var counts = Enumerable.Range(0, Seconds).Select(offset => In(first + offset)).ToList();
        return new Pace(
            counts.ConvertAll(one => one.Settled),
            counts.ConvertAll(one => one.Failed),
            [.. _latest.Where(one => one.Second >= first).Select(one => one.Milliseconds)]
        );
    }

    private (int Settled, int Failed) In(long second) =>
        _counts[second % _counts.Length] is var kept && kept.Second == second ? (kept.Settled, kept.Failed) : default;
}
