using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>
/// The payer's end of a payment that is held under locks. A try ends when every one of its locks has ended. If a part
/// comes back, all are called back, and only then is another route tried.
/// </summary>
internal sealed class OutgoingPayments(Books books, Address self, HubProfile hub)
{
    private const int MaxTries = 16;
    private const string PayeesDecision = "the payee to give the invoice's secret, or to cancel it";

    private readonly Verdicts _verdicts = new(books, self);

    public static Waiting WaitingFor(InvoiceHeld held) => new(PayeesDecision, held.Until.ToDateTime());

    public Decision Advance(OutgoingPayment payment, List<Leg> legs, DateTimeOffset now)
    {
        if (LegEndings.EndIfOver(legs, now) is { } ended)
            return EndTry(payment, legs, ended, now);
        return payment.IsCalledOff(legs) ? CallBack(payment, legs) : Decision.None;
    }

    public Decision EndTry(OutgoingPayment payment, List<Leg> legs, LegsEnded ended, DateTimeOffset now)
    {
        if (payment.Concluded)
            return Decision.Record(ended);
        if (ended.End.Reason is not { } reason)
            return Settle(payment, legs, ended, now);

        var order = payment.Order;
        if (MayHaveBeenMadeInLostTime(order.Payment))
            return Decision.Record(ended);

        var reasons = legs.Select(leg => leg.End?.Reason).OfType<Obstacle>().Append(reason);
        var final = reasons.FirstOrDefault(Obstacles.IsFinal);
        if (final is not null || payment.Tries >= MaxTries || now > hub.DeadlineOf(order))
            return Decision.Record(ended).And(_verdicts.Fail(order.Payment, Obstacles.Explain(final ?? reason), now));

        // With nothing new to go by, the same route would be tried at once. Payments asks again in its own time.
        var stopped = payment.LinesToAvoid(legs).ToList();
        var metNewFee = OutgoingPayment.LinesWithHigherFee(legs).Any(line => payment.TimesDearer(line) == 0);
        if (stopped.Count == 0 && !metNewFee)
            return Decision.Record(ended);
        var again = new FindRouteAgain(WithLinesToAvoid(order, stopped), Attempt: 1);
        return Decision.Record(ended).AndSend(self.At(Service.Routing), again);
    }

    /// <summary>The payment fails at once. Its locks come back in their own time.</summary>
    public Decision Cancel(Guid payment, DateTimeOffset now)
    {
        if (!CanStillSettle(payment))
            return _verdicts.Fail(payment, ProblemCode.Cancelled, now);
        return Decision.RefuseForNow(
            ProblemCode.TooLateToCancel,
            "The payee can already claim this payment. It ends when the peer settles or returns its locks."
        );
    }

    /// <summary>The order with the lines that its earlier tries were stopped on.</summary>
    public Order WithLinesToAvoid(Order order, params IEnumerable<LineId> further)
    {
        if (books.Payments.Find(order.Payment) is not { } payment)
            return order;
        return order with { Avoid = [.. payment.Avoid.Concat(further).Select(InOurNames)] };
    }

    /// <summary>What a payment with open locks waits for, or null if it has none.</summary>
    public Waiting? WaitingOf(Guid payment)
    {
        var legs = books.Holds.LegsOf(payment);
        if (legs.Find(leg => leg.AwaitsPeer) is { } open)
        {
            return new Waiting(
                NextStepOf(books.Payments[payment], legs, open),
                open.OutgoingLock().ExpiresAt.ToDateTime()
            );
        }
        if (books.Swaps.FindBegun(payment) is { } swap)
            return new Waiting("the maker's payment to the payee", swap.Invoice.ExpiresAt.ToDateTime());
        return books.HeldInvoices.FindByGroup(payment) is { } held ? WaitingFor(held.Hold) : null;
    }

    private string NextStepOf(OutgoingPayment payment, List<Leg> legs, Leg open)
    {
        var line = books.PeerLines[open.LastHop.Line];
        if (line.Frozen)
            return "the operator to accept the recovery";
        if (!line.OutgoingLegs.Contains(open.Id))
            return "the operator to write off a lock from before the restore";
        if (payment.IsCalledOff(legs))
            return $"the hub '{line.PeerHub}' to hand back a lock";
        if (!line.HasAgreedLock(open.Id))
            return $"the hub '{line.PeerHub}' to sign a lock";
        if (!payment.Revealed && payment.Order.LockingInvoice is null)
            return "the payee's hub to ask for the secret";
        if (payment.Order.Invoice is { HoldsPayment: true })
            return PayeesDecision;
        return $"the hub '{line.PeerHub}' to settle or hand back a lock";
    }

    /// <summary>Whether it can settle without our doing. Reporting it as failed then would not be final.</summary>
    private bool CanStillSettle(Guid id)
    {
        if (books.Swaps.FindBegun(id) is not null || MayHaveBeenMadeInLostTime(id))
            return true;

        // The payee may have acted on being told that the money is held for it.
        if (books.HeldInvoices.FindByGroup(id) is not null)
            return true;
        if (books.Payments.Find(id) is not { } payment)
            return false;

        // The secret of a try from before a restore may have left since, even if no state has changed.
        var legs = books.Holds.LegsOf(id);
        var mayBeRevealed = payment.Revealed || legs.Exists(books.PeerLines.IsFromBeforeRestore);
        var othersKnowSecret = mayBeRevealed || payment.Order.LockingInvoice is not null;
        return othersKnowSecret && legs.Exists(CanBeClaimed);
    }

    /// <summary>After a restore, a try that the books do not have may have settled.</summary>
    private bool MayHaveBeenMadeInLostTime(Guid payment) =>
        books.PeerLines.HasFrozen || books.LostPayments.PartsOf(payment).Count > 0;

    private bool CanBeClaimed(Leg leg) => leg.AwaitsPeer ? !IsUnsigned(leg) : leg.End is { IsSettled: true };

    private bool IsUnsigned(Leg leg) => books.PeerLines[leg.LastHop.Line].UnsignedLegs().Contains(leg.Id);

    /// <summary>
    /// We take back the locks that we have not signed. Only the payee's hub can hand back the others.
    /// </summary>
    private Decision CallBack(OutgoingPayment payment, List<Leg> legs)
    {
        var unsigned = legs.FindAll(leg => leg.AwaitsPeer && IsUnsigned(leg));
        if (unsigned.Count > 0)
        {
            return Decision.Record([
                .. unsigned.Select(leg => new LockWithdrawn(leg.Id, new Obstacle(ProblemCode.Cancelled))),
            ]);
        }

        var attempt = payment.Attempt;
        var openPath = attempt.Paths[legs.FindIndex(leg => leg.AwaitsPeer)];
        var route = ArrivingParts.HubsOf(openPath.Accounts.Select(hub.Qualify));
        var refusal = new SecretTalk(SecretStep.Refuse, legs[0].Group, legs[0].Hash);
        return hub.SendNote(self, route, attempt.PayeeHubKey, refusal);
    }

    private Decision Settle(OutgoingPayment payment, List<Leg> legs, LegsEnded ended, DateTimeOffset now)
    {
        var order = payment.Order;
        var paidPaths = payment.Attempt.Paths.Where((_, index) => legs[index].End?.Reason is null).ToList();
        var booking = ended with { Payment = order.Payment, Payer = order.From, Payee = order.To };
        var secret = order.BuysSecret ? ended.End.Secret : null;

        var settled = _verdicts.Settle(order.Payment, paidPaths, booking, now, secret);
        if (order.LockingInvoice is not { } invoice)
            return settled;
        return settled.And(Decision.Record(new InvoiceSettled(invoice.Hash, invoice.ExpiresAt)));
    }

    private LineId InOurNames(LineId line) =>
        LineId.Of(books.Lines.NameOf(line.First, hub.Name), books.Lines.NameOf(line.Second, hub.Name));
}
