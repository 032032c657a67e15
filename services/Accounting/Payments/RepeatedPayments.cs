using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// After a restore, clients send their payments again. One that another hub has taken part in may have been made
/// already, and must not be made twice.
/// </summary>
internal sealed class RepeatedPayments(Books books, Address self, HubProfile hub)
{
    private readonly Verdicts _verdicts = new(books, self);

    /// <summary>What the payment must wait for before anyone can say whether it was made. Null if nothing.</summary>
    public Waiting? WaitingOf(RouteProposal proposal)
    {
        var order = proposal.Order;
        var what = WhatIsUnknown(proposal);
        return what is null ? null : new Waiting(what, hub.DeadlineOf(order));
    }

    /// <summary>
    /// The part of a payment that stayed within the hub, and so was lost with the data. Null if there is none.
    /// </summary>
    public Order? RestOf(Order order)
    {
        if (order.IsRest || Names.IsRemote(order.To) || books.LostPayments.PartsOf(order.Payment) is not [var part, ..])
            return null;
        if (part.Total >= order.Amount)
            return null;

        // A share of the rest alone could be less than the fee that it paid as part of the whole.
        var feesPaid = PaymentPath.FeeOf([.. books.LostPayments.PartsOf(order.Payment).Select(each => each.Path)]);
        return order with
        {
            Amount = order.Amount - part.Total,
            MaxFee = Amount.Clamp(order.FeeCap.On(order.Amount) - feesPaid),
            Options = order.Options is { } options ? options with { MaxFeePerMillion = null } : null,
            IsRest = true,
        };
    }

    /// <summary>Null unless the books have all of the payment's money from the peers' history.</summary>
    public Decision? Conclude(Order order, DateTimeOffset now)
    {
        if (books.LostPayments.PartsOf(order.Payment).Count == 0)
        {
            // The maker's hub only asks whether it paid, and has no offer to pay by.
            var onlyAsks = order.SecondLeg is { IsFromLostTime: true } && Names.IsRemote(order.To);
            return onlyAsks ? _verdicts.Fail(order.Payment, ProblemCode.SwapRefused, now) : null;
        }

        var settled = Settle(order, rest: [], new LostPaymentRepeated(order.Payment), now);
        if (order.LockingInvoice is not { } invoice)
            return settled;
        return settled.And(Decision.Record(new InvoiceSettled(invoice.Hash, invoice.ExpiresAt)));
    }

    public Decision BookRest(BookPayment book, DateTimeOffset now) =>
        Settle(book.Order, book.Paths, new PaymentBooked(book.Order.Payment, book.Paths, now), now)
            .And(Decision.Record(new LostPaymentRepeated(book.Order.Payment)));

    private Decision Settle(Order order, IReadOnlyList<PaymentPath> rest, Event booking, DateTimeOffset now)
    {
        var parts = books.LostPayments.PartsOf(order.Payment);
        var secret = order.BuysSecret ? parts[0].Secret : null;
        return _verdicts.Settle(order.Payment, [.. parts.Select(part => part.Path), .. rest], booking, now, secret);
    }

    private string? WhatIsUnknown(RouteProposal proposal)
    {
        var order = proposal.Order;
        if (books.LostPayments.PartsOf(order.Payment).Any(part => part.Secret is null))
            return "its locks from before the restore to end";
        if (!books.PeerLines.HasFrozen && !books.PeerLines.AwaitsPeers)
            return null;

        var mayLeaveHub =
            Names.IsRemote(order.Circle?.In ?? order.To)
            || (proposal as BookPayment)?.Paths.Any(path => path.LeavesHub()) is true;
        if (!mayLeaveHub)
            return null;
        return books.PeerLines.HasFrozen
            ? "the operator to accept the recovery"
            : "every peer to answer after the restore, or the operator to give up on it";
    }
}
