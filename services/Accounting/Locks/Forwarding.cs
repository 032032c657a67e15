using Tallyway.Accounting.Collateral;
using Tallyway.Accounting.Crossings;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Settlement;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// Takes a peer's lock through this hub, or hands it back. The lock that a leg came in by ends only after the one that it goes out
/// by, and in the same way, so an account in the middle is never out of pocket.
/// </summary>
internal sealed class Forwarding(Books books, HubProfile hub, Receiving receiving, Lookout lookout)
{
    /// <summary>Nobody can tie up our capacity for longer than this before a write-off is allowed.</summary>
    public const long MaxLockSeconds = 14 * 86_400;

    /// <summary>Ends a group if every lock that it goes out by has ended. Legs with no such lock follow the others.</summary>
    public static LegsEnded? EndIfOver(List<Leg> legs, DateTimeOffset now)
    {
        var outgoing = legs.FindAll(leg => leg.Out is not null);
        if (outgoing.Count == 0 || outgoing.Exists(leg => leg.End is null))
            return null;

        // A part that was handed back only because another was says nothing about the cause.
        var end = outgoing
            .Select(leg => leg.End!)
            .MaxBy(end =>
                end.Secret is not null ? 2
                : end.Reason!.Code is ProblemCode.Cancelled ? 0
                : 1
            )!;
        return End(legs, end, now);
    }

    /// <summary>A voucher settles a part of its one leg, and frees the rest.</summary>
    public static LegsEnded End(List<Leg> legs, LockEnd end, DateTimeOffset now)
    {
        if (
            end.Paid is { } paid
            && legs.SelectMany(leg => leg.Transfers)
                .Select(held => (Held: held, Paid: Amount.Min(paid, held.Amount)))
                .ToList()
                is var parts
        )
        {
            var freed = parts
                .Where(part => part.Paid < part.Held.Amount)
                .Select(part => part.Held with { Amount = part.Held.Amount - part.Paid });
            return new LegsEnded(
                legs[0].Group,
                end,
                [.. parts.Select(part => part.Held with { Amount = part.Paid })],
                [.. freed],
                now
            );
        }

        var settled = legs.ToLookup(leg => (leg.End ?? end).Secret is not null);
        return new LegsEnded(
            legs[0].Group,
            end,
            [.. settled[true].SelectMany(leg => leg.Transfers)],
            [.. settled[false].SelectMany(leg => leg.Transfers)],
            now
        );
    }

    public Decision Take(Crossing crossing, Offer offer, DateTimeOffset now)
    {
        List<Transfer> transfers = [new(crossing.Peer, crossing.Account, offer.Amount)];
        foreach (var hop in offer.Onward.TakeWhile(_ => !Names.IsRemote(transfers[^1].To)))
            transfers.Add(new Transfer(transfers[^1].To, books.NameOf(hop.To, hub.Name), hop.Amount));

        var id = Wire.IdOf(hub.Name, crossing.Id.ToString(), $"{crossing.Agreed.Number}", $"{offer.Lock}");
        var leg = new Leg(id, id, offer.Hash, transfers, now)
        {
            In = new InLock(offer.Lock, offer.Expiry),
            Signer = offer.Signer,
        };
        if (Names.IsRemote(transfers[^1].To))
        {
            leg = leg with
            {
                Out = offer with
                {
                    Lock = id,
                    Amount = transfers[^1].Amount,
                    Expiry = offer.Onward[transfers.Count - 2].Expiry,
                    Onward = [.. offer.Onward.Skip(transfers.Count - 1)],
                },
            };
        }

        var obstacle = lookout.IsCostly(crossing.Hub)
            ? hub.ObstacleOn(transfers[0], ProblemCode.NoRoute)
            : (leg.Signer is null ? CheckExpiry(leg, now) : CheckVirtual(leg, now))
                ?? Passage.CheckLeg(
                    books,
                    hub,
                    transfers,
                    payer: null,
                    payee: leg.Out is null ? transfers[^1].To : null,
                    now
                );
        if (obstacle is null && leg.Out is null)
            (leg, obstacle) = receiving.Admit(leg, offer, now);
        return Decision.Record(
            obstacle is null
                ? new LegsHeld([leg])
                : new LockRefused(crossing.Account, crossing.Peer, offer.Lock, obstacle)
        );
    }

    /// <summary>Between learning a secret and the expiry of the lock that it opens, there must be time to use it.</summary>
    private Obstacle? CheckExpiry(Leg leg, DateTimeOffset now)
    {
        var (incoming, seconds) = (leg.In!.Expiry, now.ToUnixTimeSeconds());
        var needed = leg.Out?.Expiry ?? seconds;
        return incoming - needed < hub.Margin || needed < seconds
                ? hub.ObstacleOn(leg.Transfers[0], ProblemCode.ExpiryTooSoon)
            : incoming - seconds > MaxLockSeconds ? hub.ObstacleOn(leg.Transfers[0], ProblemCode.ExpiryTooFar)
            : null;
    }

    /// <summary>One registry must give both locks the same voucher, so they have one chain, one deadline and one amount.</summary>
    private Obstacle? CheckVirtual(Leg leg, DateTimeOffset now)
    {
        var (left, chain) = (
            leg.In!.Expiry - now.ToUnixTimeSeconds(),
            books.Border.Crossings[leg.Transfers[0].Line].Agreed.Arbiter
        );
        var code =
            left < 3 * hub.Margin || leg.In.Expiry != (leg.Out?.Expiry ?? leg.In.Expiry) ? ProblemCode.ExpiryTooSoon
            : left > MaxLockSeconds ? ProblemCode.ExpiryTooFar
            : chain == 0
            || (
                leg.Out is not null
                && books.Border.Crossings.GetValueOrDefault(leg.Transfers[^1].Line)?.Agreed.Arbiter != chain
            )
                ? ProblemCode.NoChain
            : leg.Transfers.Any(transfer => transfer.Amount != leg.Transfers[0].Amount) ? ProblemCode.NoRoute
            : null;
        return code is null ? null : hub.ObstacleOn(leg.Transfers[0], code);
    }
}
