using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// A held payment keeps its locks for days at no cost. So such payments get only half of the locks that a line has, and
/// half of a peer hub's gas budget. The rest stays free for payments that end at once.
/// </summary>
internal sealed class HoldLimits(Books books, HubProfile hub)
{
    /// <summary>At the payer, for the locks that leave the hub.</summary>
    public bool AllowSending(IEnumerable<Leg> legs)
    {
        var held = books.Payments.Outgoing.Where(payment => payment.Order.Invoice is { HoldsPayment: true });
        var present = held.SelectMany(payment => books.Holds.LegsOf(payment.Order.Payment));
        return Allow([.. LocksOf(legs)], LocksOf(present));

        static IEnumerable<Transfer> LocksOf(IEnumerable<Leg> legs) =>
            legs.Where(leg => leg.Out is not null).Select(leg => leg.LastHop);
    }

    /// <summary>At the payee, for the locks that have come from other hubs.</summary>
    public bool AllowHolding(IEnumerable<Leg> legs)
    {
        var present = books.HeldInvoices.All.SelectMany(hold => books.Holds.LegsOf(hold.Group));
        return Allow([.. LocksOf(legs)], LocksOf(present));

        static IEnumerable<Transfer> LocksOf(IEnumerable<Leg> legs) =>
            legs.Where(leg => leg.In is not null).Select(leg => leg.FirstHop);
    }

    private bool Allow(List<Transfer> added, IEnumerable<Transfer> present)
    {
        var locks = added.Concat(present).Select(held => (held.Amount, Line: books.PeerLines[held.Line])).ToList();
        foreach (var line in added.Select(held => books.PeerLines[held.Line]).DistinctBy(line => line.Id))
        {
            var onLine = locks.Count(held => held.Line.Id == line.Id);
            var withHub = locks.Where(held => held.Line.PeerHub == line.PeerHub);
            var gas = withHub.Sum(held => GasBudget.CostOf(held.Amount, held.Line.Agreed));
            if (onLine > line.Agreed.MaxLocks / 2 || gas > hub.PeerGas / 2)
                return false;
        }
        return true;
    }
}
