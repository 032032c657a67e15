using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <param name="Decided">The payee's secret, or what has stopped the invoice. Null while neither has come.</param>
internal sealed record HeldInvoice(InvoiceHeld Hold, Event? Decided = null);

/// <summary>Our accounts' hold invoices for which a payment is held, until its legs have ended.</summary>
internal sealed class HeldInvoiceBook(HoldBook holds)
{
    private readonly Dictionary<Guid, HeldInvoice> _byGroup = [];
    private readonly Dictionary<Guid, Guid> _groupOfInvoice = [];

    /// <summary>For each leg of a group. It is not stored, so after a start the chain is read again.</summary>
    private readonly Dictionary<Guid, Dictionary<Guid, UnixTime>> _unregisteredUntil = [];

    public IEnumerable<InvoiceHeld> Undecided =>
        _byGroup.Values.Where(held => held.Decided is null).Select(held => held.Hold);

    public IEnumerable<InvoiceHeld> All => _byGroup.Values.Select(held => held.Hold);

    public HeldInvoice? FindByGroup(Guid group) => _byGroup.GetValueOrDefault(group);

    public HeldInvoice? Find(Guid invoice) =>
        _groupOfInvoice.TryGetValue(invoice, out var group) ? _byGroup[group] : null;

    /// <summary>
    /// The time of the last confirmed block in which the secret registry did not have the leg's secret.
    /// </summary>
    public UnixTime? UnregisteredUntil(Leg leg) =>
        _unregisteredUntil.TryGetValue(leg.Group, out var byLeg) && byLeg.TryGetValue(leg.Id, out var time)
            ? time
            : null;

    public void NoteUnregistered(Leg leg, UnixTime blockTime)
    {
        _unregisteredUntil.TryAdd(leg.Group, []);
        _unregisteredUntil[leg.Group][leg.Id] = blockTime;
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case InvoiceHeld hold:
                _byGroup[hold.Group] = new HeldInvoice(hold);
                _groupOfInvoice[hold.Invoice.Id] = hold.Group;
                break;
            case InvoiceSecretGiven given:
                Decide(given.Invoice, given);
                break;
            case InvoiceStopped stopped:
                Decide(stopped.Invoice, stopped);
                break;
            case LegsEnded ended when _byGroup.Remove(ended.Group, out var held):
                _groupOfInvoice.Remove(held.Hold.Invoice.Id);
                _unregisteredUntil.Remove(ended.Group);
                break;
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => [.. All, .. _byGroup.Values.Select(held => held.Decided).OfType<Event>()];

    private void Decide(Guid invoice, Event decided)
    {
        if (Find(invoice) is not { } held)
            return;
        _byGroup[held.Hold.Group] = held with { Decided = decided };
        holds.Due.Add(held.Hold.Group);
    }
}
