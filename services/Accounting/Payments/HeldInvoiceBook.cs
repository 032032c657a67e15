using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <param name="Decided">The payee's secret, or what has stopped the invoice. Null while neither has come.</param>
internal sealed record HeldInvoice(InvoiceHeld Hold, Event? Decided = null);

/// <summary>Our accounts' hold invoices for which a payment is held, until its legs have ended.</summary>
internal sealed class HeldInvoiceBook(HoldBook holds)
{
    private readonly Dictionary<Guid, HeldInvoice> _byGroup = [];
    private readonly Dictionary<Guid, Guid> _groupOfInvoice = [];

    public IEnumerable<InvoiceHeld> All => _byGroup.Values.Select(held => held.Hold);

    public HeldInvoice? FindByGroup(Guid group) => _byGroup.GetValueOrDefault(group);

    public HeldInvoice? Find(Guid invoice) =>
        _groupOfInvoice.TryGetValue(invoice, out var group) ? _byGroup[group] : null;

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
