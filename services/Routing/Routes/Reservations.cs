using Tallyway.Routing.Graphs;

namespace Tallyway.Routing.Routes;

/// <summary>
/// Routes that were handed out and are not yet seen in the ledger. They are a guess at the near future, and never
/// stored.
/// </summary>
internal sealed class Reservations(Network network)
{
    /// <summary>
    /// Long enough for Payments to have asked again several times, which renews a reservation that still matters.
    /// </summary>
    private static readonly TimeSpan Life = TimeSpan.FromSeconds(10);

    private readonly Dictionary<Guid, Reservation> _byPayment = [];

    /// <summary>What these routes will add to the ledger's <see cref="LedgerMark"/>.</summary>
    public long Checksum { get; private set; }

    public bool IsEmpty => _byPayment.Count == 0;

    public void Add(Guid payment, IReadOnlyList<PaymentPath> paths, DateTimeOffset now)
    {
        var reservation = new Reservation(paths, LedgerMark.ChecksumOf(payment, paths), now + Life);
        _byPayment[payment] = reservation;
        Checksum ^= reservation.Checksum;
        network.Expect(paths);
    }

    /// <summary>The paths reserved for a payment, if any, which are then kept a while longer.</summary>
    public IReadOnlyList<PaymentPath>? Renew(Guid payment, DateTimeOffset now)
    {
        if (!_byPayment.TryGetValue(payment, out var reservation))
            return null;
        _byPayment[payment] = reservation with { Expires = now + Life };
        return reservation.Paths;
    }

    public void Release(Guid payment)
    {
        if (!_byPayment.Remove(payment, out var reservation))
            return;
        Checksum ^= reservation.Checksum;
        network.Unexpect(reservation.Paths);
    }

    public void Expire(DateTimeOffset now)
    {
        foreach (var (payment, _) in _byPayment.Where(reserved => reserved.Value.Expires < now).ToList())
            Release(payment);
    }

    private sealed record Reservation(IReadOnlyList<PaymentPath> Paths, long Checksum, DateTimeOffset Expires);
}
