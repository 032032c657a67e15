namespace Tallyway.Accounting.Audits;

/// <summary>The part of a recount that checks batches and invoices: what must go together, and what must not.</summary>
internal sealed class PaymentPromises
{
    private readonly Queue<Guid> _restOfBatch = [];
    private readonly HashSet<Guid> _paidInvoices = [];
    private readonly HashSet<Guid> _stoppedInvoices = [];
    private readonly HashSet<Guid> _withSecret = [];
    private readonly Dictionary<Guid, InvoiceHeld> _heldByGroup = [];
    private bool _batchSettles;

    /// <summary>What is wrong with the journal's next event, or null.</summary>
    public string? Take(Event happened)
    {
        if (_restOfBatch.TryDequeue(out var payment))
            return DecidesAsItsBatch(happened, payment) ? null : $"parts the payment {payment} from its batch";

        switch (happened)
        {
            case BatchDecided batch:
                _batchSettles = batch.Settles;
                foreach (var member in batch.Payments)
                    _restOfBatch.Enqueue(member);
                return null;
            case InvoiceHeld held:
                _heldByGroup[held.Group] = held;
                return HasEnded(held.Invoice.Id) ? $"holds a payment for the ended invoice {held.Invoice.Id}" : null;
            case InvoiceSecretGiven given:
                _withSecret.Add(given.Invoice);
                return null;
            case InvoiceStopped stopped:
                _stoppedInvoices.Add(stopped.Invoice);
                return _paidInvoices.Contains(stopped.Invoice) ? $"stops the paid invoice {stopped.Invoice}" : null;
            case InvoicePaid paid:
                var hadEnded = HasEnded(paid.Invoice);
                _paidInvoices.Add(paid.Invoice);
                return hadEnded ? $"pays the invoice {paid.Invoice}, which had ended" : null;
            case LegsEnded ended when _heldByGroup.Remove(ended.Group, out var held):
                return CheckEndOfHold(held.Invoice, ended);
            default:
                return null;
        }
    }

    private bool HasEnded(Guid invoice) => _paidInvoices.Contains(invoice) || _stoppedInvoices.Contains(invoice);

    private bool DecidesAsItsBatch(Event happened, Guid payment) =>
        happened switch
        {
            PaymentBooked booked => _batchSettles && booked.Payment == payment,
            PaymentDeclined declined => !_batchSettles && declined.Payment == payment,
            _ => false,
        };

    private string? CheckEndOfHold(Invoice invoice, LegsEnded ended)
    {
        var received = ended.Settled.Where(hop => hop.To == ended.Payee).SumOf(hop => hop.Amount);
        var wasTaken = _withSecret.Remove(invoice.Id);
        return wasTaken && received != invoice.Amount ? $"does not pay the invoice {invoice.Id} for its secret" : null;
    }
}
