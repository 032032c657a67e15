using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// When the hub reveals a secret on a chain. It has settled a peer's lock, and the peer does not sign that. A secret
/// that is registered before the expiry makes the lock ours whatever the peer does.
/// </summary>
internal sealed class SecretRegistration(Books books, HubProfile hub)
{
    public List<Register> JobsFor(PeerLine line, DateTimeOffset now)
    {
        var jobs = line.Claims()
            .Concat(line.OvertakenClaims ?? [])
            .Where(claim => MustRegister(line, claim.Lock, now))
            .Select(claim => new Register(claim.Lock, claim.Secret, claim.Paid))
            .ToList();
        foreach (var job in jobs)
            books.Registrations.Note(line.PeerHub, job, now);
        return jobs;
    }

    private bool MustRegister(PeerLine line, HashLock held, DateTimeOffset now)
    {
        if (line.ResolvedOnChain.ContainsKey(held.Id))
            return false;

        // It has no escrow, and is worth less than the gas.
        if (line.Agreed.IsDust(held.Amount))
            return false;

        // A halted line signs no more settlements, so waiting gains nothing.
        if (books.Backings.StandingOf(line.Id) == ChannelStanding.Halted)
            return true;

        // The longer we wait, the more of the margin is gone if the hub then goes down.
        var unsignedFor = now - books.Registrations.UnsignedSince(line.Id, held.Id, now);
        if (unsignedFor >= hub.SigningTime)
            return true;

        var timeNeeded = held.IsVirtual ? LockDeadlines.VoucherRegistrationTime(hub) : hub.Margin;
        return held.ExpiresAt <= UnixTime.Of(now) + timeNeeded;
    }
}
