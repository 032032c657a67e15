using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.PeerLines;

/// <summary>
/// The new locks that go into our next state. Those beyond the limits on locks and gas wait for a later one.
/// </summary>
/// <param name="BeyondCredit">
/// The legs that no longer fit, since the peer has cut our credit after they were held.
/// </param>
internal sealed record LockSelection(List<Offer> Offers, List<Leg> BeyondCredit)
{
    /// <param name="changes">The other changes of the same state.</param>
    public static LockSelection From(List<Leg> unsignedLegs, PeerLine line, Changes changes, GasBudget gas)
    {
        var selection = new LockSelection([], []);
        if (unsignedLegs.Count == 0)
            return selection;

        // A state that changes the deciding chain may bring no locks, since they were checked against the old one.
        var state = line.Agreed.After(line.OwnSide, number: 0, changes);
        if (state.DecidingChain != line.Agreed.DecidingChain)
            return selection;

        var freeSlots = state.MaxLocks - state.Locks.Count(held => held.Payer == line.OwnSide);
        var room = state.RoomOf(line.OwnSide);
        var dustRoom = state.DustRoomOf(line.OwnSide);
        var gasLeft = gas.LeftToOffer(line.PeerHub);
        foreach (var leg in unsignedLegs.Take(freeSlots))
        {
            var offer = leg.OutgoingLock();
            if (offer.Amount > room)
            {
                selection.BeyondCredit.Add(leg);
                continue;
            }
            if (state.IsDust(offer.Amount))
            {
                dustRoom -= offer.Amount;
                if (dustRoom.Sign < 0)
                    continue;
            }
            var cost = GasBudget.CostOf(offer.Amount, state);
            if (cost > 0 && cost > gasLeft)
                continue;

            selection.Offers.Add(offer);
            gasLeft -= cost;
            room -= offer.Amount;
        }
        return selection;
    }
}
