using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// Looks in the secret registry for the locks that are held for an invoice. The hubs before us settle by what they see
/// there, so a secret that is registered counts as given, whoever has registered it.
/// </summary>
internal sealed class RegisteredSecrets(Books books, HubProfile hub)
{
    public Decision Find(ChainObserved observed)
    {
        var asked = observed.Hashes.ToHashSet();
        var given = new List<InvoiceSecretGiven>();
        foreach (var hold in books.HeldInvoices.Undecided)
        {
            var legs = books.Holds.LegsOf(hold.Group).FindAll(leg => IsDecidedBy(leg, observed.Chain));
            var locks = legs.Select(IncomingLockOf).OfType<HashLock>().ToList();

            // The absence of a secret that the chain was not asked about says nothing.
            if (!locks.TrueForAll(held => asked.Contains(held.Key())))
                continue;

            if (locks.Find(held => observed.Sight.Award(held, unit: 1) is { IsZero: false }) is { } paid)
            {
                var secret = observed.Sight.Secrets[paid.Key()].Secret;
                given.Add(new InvoiceSecretGiven(hold.Invoice.Id, hub.Keys.Seal(secret)));
                continue;
            }
            legs.ForEach(leg => books.HeldInvoices.NoteUnregistered(leg, observed.Sight.BlockTime));
        }
        return Decision.Record([.. given]);
    }

    private HashLock? IncomingLockOf(Leg leg) =>
        books.PeerLines[leg.FirstHop.Line].Agreed.Locks.Find(held => held.Id == leg.In?.Id);

    /// <summary>A lock on a frozen line may have ended in the time that was lost.</summary>
    private bool IsDecidedBy(Leg leg, long chain) =>
        leg.In is not null
        && books.PeerLines.DecidingChainOf(leg.FirstHop.Line) == chain
        && !books.PeerLines.IsFrozen(leg.FirstHop.Line);
}
