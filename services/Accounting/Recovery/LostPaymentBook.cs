using System.Collections.Immutable;

namespace Tallyway.Accounting.Recovery;

/// <summary>
/// Our accounts' payments from the time that a restore has lost, as the peers' history showed them. Each stays until
/// its payer sends it again, which then moves no money.
/// </summary>
internal sealed class LostPaymentBook
{
    private readonly Dictionary<Guid, ImmutableList<LostPaymentFound>> _byPayment = [];
    private readonly Dictionary<Guid, Guid> _paymentByOpenGroup = [];

    /// <summary>One for each of its paths that has settled or is still open.</summary>
    public IReadOnlyList<LostPaymentFound> PartsOf(Guid payment) => _byPayment.GetValueOrDefault(payment, []);

    public LostPaymentFound? FindByGroup(Guid group) =>
        _paymentByOpenGroup.TryGetValue(group, out var payment)
            ? _byPayment[payment].Find(part => part.Group == group)
            : null;

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case LostPaymentFound found:
                _byPayment[found.Payment] = _byPayment.GetValueOrDefault(found.Payment, []).Add(found);
                if (found.Secret is null)
                    _paymentByOpenGroup[found.Group] = found.Payment;
                break;

            case LegsEnded ended when _paymentByOpenGroup.Remove(ended.Group, out var payment):
                End(payment, ended);
                break;

            case LostPaymentRepeated repeated:
                _byPayment.Remove(repeated.Payment);
                break;
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => _byPayment.Values.SelectMany(parts => parts);

    private void End(Guid payment, LegsEnded ended)
    {
        var parts = _byPayment[payment];
        var ofGroup = parts.FindAll(part => part.Group == ended.Group && part.Secret is null);
        var settled = ended.End.IsSettled ? ofGroup.ConvertAll(part => part with { Secret = ended.End.Secret }) : [];

        var left = parts.RemoveRange(ofGroup).AddRange(settled);
        if (left.IsEmpty)
            _byPayment.Remove(payment);
        else
            _byPayment[payment] = left;
    }
}
