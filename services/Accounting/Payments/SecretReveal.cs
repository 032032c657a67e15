using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// When the hub reveals a secret that it made. Whoever knows a secret can claim every lock with its hash, so there is
/// no way back. A secret that we only pass on goes out with the settlement of a peer's lock, or onto the chain
/// (<c>Locks/SecretRegistration.cs</c>).
/// </summary>
internal sealed class SecretReveal(Books books, Address self, HubProfile hub)
{
    private enum Refusal
    {
        SecretIsThePayees,
        AskerIsNotThePayee,
        TryIsOver,
        PaymentIsCalledOff,
        LockHasExpired,
    }

    /// <summary>
    /// At the payer: the payee's hub says that all parts have arrived. Only that hub can have written the request, and
    /// only it can read the answer.
    /// </summary>
    public Decision AnswerRequest(Note request, SecretTalk talk, DateTimeOffset now)
    {
        // After a restore, the payment may have been cancelled or have failed in the time that was lost.
        var payment = books.Payments.Find(talk.Payment);
        if (books.Holds.LegsOf(talk.Payment).Exists(leg => books.PeerLines.IsFrozen(leg.LastHop.Line)))
            return Decision.None;

        if (payment is null || CheckRequest(payment, request.Sender, talk.Hash, now) is not null)
            return Answer(request, talk with { Step = SecretStep.Refuse, Secret = null });

        // The event is committed before the answer leaves, so no restart can cancel a payment whose secret is out.
        var recorded = payment.Revealed ? Decision.None : Decision.Record(new SecretRevealed(talk.Payment));
        var secret = hub.Keys.LockSecret(payment.Attempt.Nonce);
        return recorded.And(Answer(request, talk with { Step = SecretStep.Reveal, Secret = secret }));
    }

    /// <summary>
    /// At the payee: <see cref="IncomingPayments"/> has seen that an invoice's whole amount is here in time, in locks
    /// that end at its payee. A lock that only passes through with the same hash never gets the secret.
    /// </summary>
    public string SecretOfPaidInvoice(Guid invoice) => hub.Keys.LockSecret(invoice);

    /// <summary>
    /// Within the hub: a maker that has paid a swap's invoice gets its secret, sealed, and opens the first leg with it.
    /// Null for any other payment, which has no use for one.
    /// </summary>
    public string? SecretForMaker(Order paid, Invoice invoice) =>
        paid.SecondLeg is null ? null : hub.Keys.Seal(hub.Keys.LockSecret(invoice.Id));

    private Refusal? CheckRequest(OutgoingPayment payment, string askerKey, string hash, DateTimeOffset now)
    {
        if (payment.Order.LockingInvoice is not null)
            return Refusal.SecretIsThePayees;

        // A hub on the way would take the money and not pass it on.
        if (askerKey != payment.Attempt.PayeeHubKey)
            return Refusal.AskerIsNotThePayee;

        var legs = books.Holds.LegsOf(payment.Order.Payment);
        if (hash != payment.Attempt.Hash || legs.Count == 0)
            return Refusal.TryIsOver;

        // The payer has been told that it failed, or only some of its parts would be paid.
        if (payment.IsCalledOff(legs))
            return Refusal.PaymentIsCalledOff;

        // The payee could be paid by some parts and not by others. A secret that is out already is safe to repeat.
        var time = UnixTime.Of(now);
        if (!payment.Revealed && legs.Exists(leg => leg.Out?.ExpiresAt <= time))
            return Refusal.LockHasExpired;
        return null;
    }

    private Decision Answer(Note request, SecretTalk answer) =>
        hub.SendNote(self, [.. request.Route.Reverse()], request.Sender, answer);
}
