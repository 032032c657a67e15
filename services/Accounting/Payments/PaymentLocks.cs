using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// Begins a try of a payment that needs locks: one leg for each path, with the lock that it leaves by.
/// </summary>
internal sealed class PaymentLocks(Books books, Address self, HubProfile hub)
{
    /// <summary>A swap's first leg lasts long enough for a second that crosses so many hubs.</summary>
    private const int SecondLegHubs = 6;

    /// <summary>What a hop within one hub has in place of an expiry.</summary>
    private const long NoLock = 0;

    private readonly HopChecks _hops = new(books, hub);
    private readonly RouteChecks _routes = new(books, hub);

    /// <summary>Null if the route does not match the books.</summary>
    public LegsHeld? Hold(BookPayment book, DateTimeOffset now)
    {
        var order = book.Order;
        var ownHops = book.Paths.Select(path => path.HopsOnThisHub()).ToList();
        var leavesHub = book.Paths.Any(path => path.LeavesHub());
        var fits = leavesHub ? FitAsLocks(ownHops, order, now) : _routes.Fit(book.Paths, order, now);
        if (book.Paths.Count > Limits.PartsPerPayment || !fits)
            return null;
        if (books.PeerLines.HubKeyOf(order.To, hub) is not { } payeeHubKey)
            return null;

        // Each try has a secret of its own, so one that was revealed earlier opens none of these locks.
        var earlierTries = books.Payments.Find(order.Payment)?.Tries ?? 0;
        var nonce = Wire.IdOf(self.Partition.Name, $"{order.Payment}", $"{now.UtcTicks}", $"{earlierTries}");
        var hash = order.LockingInvoice?.Hash ?? Hex.LockOf(hub.Keys.LockSecret(nonce));
        var attempt = new Attempt(order with { Avoid = null }, book.Paths, nonce, hash, payeeHubKey);

        var legs = new List<Leg>();
        foreach (var (index, path) in book.Paths.Index())
        {
            var id = OwnLockIds.Tag(Wire.IdOf($"{nonce}", $"{index}"), hub.Keys);
            var leg = new Leg(id, order.Payment, hash, ownHops[index], now);
            legs.Add(path.LeavesHub() ? leg with { Out = LockFor(leg, path, attempt, book.Margins, now) } : leg);
        }
        return new LegsHeld(legs, attempt);
    }

    /// <summary>
    /// One lock can settle without the others, so each pays its own fees. They can share a line, so they must also fit
    /// together.
    /// </summary>
    private bool FitAsLocks(List<List<Transfer>> paths, Order order, DateTimeOffset now) =>
        paths.TrueForAll(hops => _hops.CheckLeg(hops, order.From, order.To, now) is null)
        && _hops.CheckRoom(Transfer.Totals(paths.SelectMany(hops => hops)), order.From, order.To, now) is null;

    private Offer LockFor(
        Leg leg,
        PaymentPath path,
        Attempt attempt,
        IReadOnlyDictionary<string, int>? margins,
        DateTimeOffset now
    )
    {
        var order = attempt.Order;
        var fromOurLock = path.Hops().Skip(leg.Transfers.Count - 1);
        var hops = WithinSwapDeadline(WithExpiries(fromOurLock, order, margins, now), order);

        // The payee's hub sees only the parts that reach it by a lock.
        var lockedTotal = Amount.Clamp(attempt.Paths.Where(other => other.LeavesHub()).SumOf(other => other.Amount));
        var part = new Part(
            order.Payment,
            lockedTotal,
            [.. path.Accounts.Select(hub.Qualify)],
            order.Memo,
            order.Invoice?.Id,
            order.Swap
        );
        var box = hub.Keys.Box(attempt.PayeeHubKey, leg.Hash, part);
        return new Offer(leg.Id, hops[0].Amount, leg.Hash, hops[0].Expiry, Onward: hops[1..], hub.Keys.PublicKey, box);
    }

    /// <summary>Expiries are built from the payee backwards, each hub getting the margin that it announced.</summary>
    private List<Hop> WithExpiries(
        IEnumerable<Transfer> transfers,
        Order order,
        IReadOnlyDictionary<string, int>? margins,
        DateTimeOffset now
    )
    {
        var timeForSecondLeg = order.Swap is null ? TimeSpan.Zero : SecondLegHubs * hub.Margin;
        var timeHeld = order.Invoice?.HoldTime ?? TimeSpan.Zero;
        var expiry = UnixTime.Of(now) + hub.LockTime + timeForSecondLeg + timeHeld;

        var hops = new List<Hop>();
        foreach (var (from, to, amount) in transfers.Reverse())
        {
            var joinsTwoHubs = Names.HubOf(from) != Names.HubOf(to);
            if (joinsTwoHubs)
                expiry += MarginAt(to, margins);
            hops.Insert(0, new Hop(hub.Qualify(to), amount, joinsTwoHubs ? expiry.Seconds : NoLock));
        }
        return hops;
    }

    private TimeSpan MarginAt(string account, IReadOnlyDictionary<string, int>? announced)
    {
        if (announced is not null && Names.HubOf(account) is { } name && announced.TryGetValue(name, out var seconds))
            return TimeSpan.FromSeconds(seconds);
        return hub.Margin;
    }

    /// <summary>
    /// A maker must learn the secret while it still opens the swap's first leg, so all expiries move up.
    /// </summary>
    private static List<Hop> WithinSwapDeadline(List<Hop> hops, Order order)
    {
        if (order.SecondLeg is not { } secondLeg || hops[0].Expiry <= secondLeg.NotAfter.Seconds)
            return hops;
        var excess = hops[0].Expiry - secondLeg.NotAfter.Seconds;
        return hops.ConvertAll(hop => hop.Expiry == NoLock ? hop : hop with { Expiry = hop.Expiry - excess });
    }
}
