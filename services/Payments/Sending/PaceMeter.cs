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
        var second = now.ToUnixTimeSeconds();
        var (settled, failed) = In(second);
        if (payment.State == PaymentState.Settled)
            settled++;
        else
            failed++;
        _counts[second % _counts.Length] = (second, settled, failed);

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

    private (int Settled, int Failed) In(long second)
    {
        var kept = _counts[second % _counts.Length];
        return kept.Second == second ? (kept.Settled, kept.Failed) : (0, 0);
    }
}
