using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// What a peer hub's locks may cost us on the chain. Each lock in flight counts as if it had to be enforced, so a peer
/// that goes silent cannot cost more than the budget. Both hubs count alike, so an honest one waits and is not refused.
/// </summary>
internal sealed class GasBudget(Books books, HubProfile hub)
{
    private const long RegistrationGas = 50_000;

    /// <summary>To pay a lock to its vault, make the vault, and sweep it.</summary>
    private const long EscrowGas = 250_000;

    /// <summary>What enforcing a lock would cost. Dust is never enforced.</summary>
    public static long CostOf(Amount locked, LineState state)
    {
        if (state.DecidingChain is null || state.IsDust(locked))
            return 0;
        return state.Funding?.Channel is null ? RegistrationGas : RegistrationGas + EscrowGas;
    }

    /// <summary>
    /// For the peer's locks. What it has made us register in the last day counts too, or it could sign and start again.
    /// </summary>
    public long LeftToTake(string peerHub)
    {
        var inFlight = books.PeerLines.WithLocksTo(peerHub).Sum(line => CostOf(line.TakenLocks(), line));
        return hub.PeerGas - inFlight - (books.Registrations.CountCausedBy(peerHub) * RegistrationGas);
    }

    /// <summary>For our own locks, whose refunds we would have to sweep.</summary>
    public long LeftToOffer(string peerHub) => hub.PeerGas - books.PeerLines.WithLocksTo(peerHub).Sum(CostOfOurLocks);

    private static long CostOfOurLocks(PeerLine line) =>
        CostOf(line.SignedLocks().Where(held => held.Payer == line.OwnSide), line);

    private static long CostOf(IEnumerable<HashLock> locks, PeerLine line) =>
        locks.Sum(held => CostOf(held.Amount, line.Agreed));
}
