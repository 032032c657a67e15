using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Locks;

/// <summary>Hash locks on lines to other hubs, and the legs that hold money for them.</summary>
internal sealed class LockFeature(Books books, HubProfile hub) : IFeature
{
    private readonly IncomingLocks _incoming = new(books, hub);
    private readonly WriteOffs _writeOffs = new(books, hub);

    /// <summary>
    /// For legs that pass through. The lock that they came in by ends only after the one that they go out by, and in
    /// the same way, so an account in the middle is never out of pocket.
    /// </summary>
    public static Decision Advance(List<Leg> legs, DateTimeOffset now) =>
        LegEndings.EndIfOver(legs, now) is { } ended ? Decision.Record(ended) : Decision.None;

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            ListLocks list => _writeOffs.List(list, now),
            WriteOff writeOff => _writeOffs.WriteOff(writeOff.Lock, now),
            _ => null,
        };

    /// <summary>Takes or refuses the next lock that a peer has offered. Null when there is none.</summary>
    public Decision? TakeNextOffer(DateTimeOffset now)
    {
        if (!books.PeerLines.WithOffers.TryTake(out var id))
            return null;
        var line = books.PeerLines[id];
        return line.UndecidedOffers is [var offer, ..] ? _incoming.TakeOrRefuse(line, offer, now) : Decision.None;
    }

    /// <summary>Every group is looked at again, since a deadline may have passed or a message been lost.</summary>
    public void Tick()
    {
        foreach (var group in books.Holds.Groups)
            books.Holds.Due.Add(group);
    }

    /// <summary>
    /// A lock is stuck once it has expired. The Payments service counts those of our own payers sooner.
    /// </summary>
    public Sagas CountSagas(DateTimeOffset now)
    {
        var time = UnixTime.Of(now);
        var stuck = books.Holds.Legs.Count(leg => leg.End is null && (leg.Out?.ExpiresAt ?? leg.In?.Expiry) < time);
        return new Sagas(books.Holds.Groups.Count, stuck);
    }
}
