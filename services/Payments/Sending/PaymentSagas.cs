namespace Tallyway.Payments.Sending;

/// <summary>
/// The pending payments of one asset. A payment is stored before anyone hears of it, and Routing is asked for it until
/// Accounting's verdict comes. Only that verdict ends it: a time-out cannot know whether the money has moved.
/// </summary>
internal sealed class PaymentSagas(Address self) : Core, ISnapshotted
{
    private const int MaxWaits = 16;

    private static readonly TimeSpan AskAgainEvery = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan AskForHeldEvery = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan StuckAfter = TimeSpan.FromSeconds(30);

    // Finished payments leave memory. Their receipts answer for them.
    private readonly Dictionary<Guid, (long Place, PaymentAccepted Accepted)> _pending = [];
    private long _places;
    private readonly PaceMeter _pace = new();

    // Only paces the repeats, so it need not survive a restart.
    private DateTimeOffset _lastTick;

    public int SnapshotFormat => 1;

    private IEnumerable<PaymentAccepted> InOrder =>
        _pending.Values.OrderBy(saga => saga.Place).Select(saga => saga.Accepted);

    private IEnumerable<Payment> Pending => _pending.Values.Select(saga => saga.Accepted.Payment);

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            SendPayment send => Accept(send, now),
            SendBatch batch => Accept(batch, now),
            Verdict verdict => Finish([verdict], now),
            BatchVerdict batch => Finish(batch.Verdicts, now),
            Stalled stalled => NoteWaiting(stalled, now),
            GetPace => Decision.Reply(_pace.Read(now)),
            Tick tick => AskAgain(tick, now),
            _ => throw Unexpected(message),
        };

    /// <summary>A swap's ledger repeats its payment until it has heard the outcome.</summary>
    public override Decision Repeat(Message message, Message answer) =>
        new() { Answer = answer, Sends = answer is Payment payment ? ReportToSwap(payment) : [] };

    public override void Apply(Event happened)
    {
        switch (happened)
        {
            case PaymentAccepted accepted:
                _places++;
                _pending.Add(accepted.Payment.Id, (_places, accepted));
                break;
            case PaymentStalled { Payment: var payment }:
                var saga = _pending[payment.Id];
                _pending[payment.Id] = (saga.Place, saga.Accepted with { Payment = payment });
                break;
            case PaymentEvent finished:
                _pending.Remove(finished.Payment.Id);
                break;
            default:
                throw Unexpected(happened);
        }
    }

    public override Sagas CountSagas(DateTimeOffset now) =>
        new(_pending.Count, Pending.Count(payment => now - DueAt(payment) > StuckAfter));

    public object Snapshot() => InOrder.ToList();

    public void Restore(SavedState saved)
    {
        foreach (var accepted in saved.Read<List<PaymentAccepted>>())
            Apply(accepted);
    }

    /// <summary>If the payment is a swap's second leg, its outcome ends the first.</summary>
    private static Send[] ReportToSwap(Payment payment)
    {
        if (payment.SecondLeg is not { } leg)
            return [];
        var spent = Amount.Clamp(payment.Amount + PaymentPath.FeeOf(payment.Paths));
        return [new Send(leg.Ledger, new SecondLegEnded(leg, payment.Secret, spent))];
    }

    /// <summary>When it should have ended. One that is held for an invoice has until its deadline.</summary>
    private static DateTimeOffset DueAt(Payment payment) =>
        payment is { Invoice.HoldsPayment: true, Waiting: { } waiting } ? waiting.Until : payment.CreatedAt;

    private static Order OrderOf(Payment payment) =>
        new(payment.Id, payment.From, payment.To, payment.Amount)
        {
            Since = payment.CreatedAt,
            MaxFee = payment.MaxFee,
            Memo = Names.IsRemote(payment.To) ? payment.Memo : null,
            Invoice = payment.Invoice,
            Swap = payment.Swap,
            SecondLeg = payment.SecondLeg,
            Circle = payment.Circle,
            Options = payment.Options,
            Sequence = payment.Sequence,
        };

    private Decision Accept(SendPayment send, DateTimeOffset now)
    {
        var problem = Admission.CheckPendingLimit(_pending.Count, more: 1, self.Partition.Name)
            ?? Admission.CheckHoldLimit(send, Pending)
            ?? Admission.CheckRefund(send);
        if (problem is not null)
            return Decision.RefuseForNow(problem);

        var payment = PaymentOf(send, now);
        return new Decision
        {
            Events = [new PaymentAccepted(payment, send.Key.Fingerprint)],
            Sends = [AskForRoutes([payment])],
            Answer = payment,
            Pending = true,
            Receipts = send.Refund is { } refund ? [new Receipt(refund.Key, Final: true, new Done())] : [],
        };
    }

    /// <summary>Each payment gets the receipt that it would have got alone, so its key works as any other.</summary>
    private Decision Accept(SendBatch batch, DateTimeOffset now)
    {
        if (Admission.CheckPendingLimit(_pending.Count, batch.Payments.Count, self.Partition.Name) is { } full)
            return full;

        var accepted = batch
            .Payments.Select(send => new PaymentAccepted(
                PaymentOf(send, now) with
                {
                    Batch = batch.Key.Id,
                },
                send.Key.Fingerprint
            ))
            .ToList();
        return new Decision
        {
            Events = accepted,
            Sends = [AskForRoutes(accepted.ConvertAll(each => each.Payment))],
            Answer = new Done(),
            Receipts = accepted.ConvertAll(each => new Receipt(KeyOf(each), Final: false, each.Payment)),
        };
    }

    private static CommandKey KeyOf(PaymentAccepted accepted) => new(accepted.Payment.Id, accepted.Fingerprint);

    private Payment PaymentOf(SendPayment send, DateTimeOffset now) =>
        new(send.Key.Id, self.Partition.Name, send.From, send.To, send.Amount, send.Memo, send.CallerKey, now)
        {
            MaxFee = send.MaxFee,
            Invoice = send.Invoice,
            Swap = send.Swap,
            SecondLeg = send.SecondLeg,
            Circle = send.Circle,
            Options = send.Options,
            RefundOf = send.Refund?.Of,
            Sequence = send.Sequence,
            Trace = send.Trace,
        };

    private Decision NoteWaiting(Stalled stalled, DateTimeOffset now)
    {
        if (!_pending.TryGetValue(stalled.Payment, out var saga) || saga.Accepted.Payment.Waiting == stalled.Waiting)
            return Decision.None;

        var payment = saga.Accepted.Payment;
        var waits = (payment.Waits ?? []).Append(new Waited(stalled.Waiting.For, now)).TakeLast(MaxWaits);
        return Decision.Record(new PaymentStalled(payment with { Waiting = stalled.Waiting, Waits = [.. waits] }));
    }

    private Decision Finish(IReadOnlyList<Verdict> verdicts, DateTimeOffset now)
    {
        var events = new List<Event>();
        var receipts = new List<Receipt>();
        var sends = new List<Send>();
        foreach (var verdict in verdicts.Where(verdict => _pending.ContainsKey(verdict.Payment)))
        {
            var accepted = _pending[verdict.Payment].Accepted;
            var payment = accepted.Payment.After(verdict);
            _pace.Count(payment, now);
            events.Add(verdict.Failure is null ? new PaymentSettled(payment) : new PaymentFailed(payment));
            receipts.Add(new Receipt(KeyOf(accepted), Final: true, payment));
            sends.AddRange(ReportToSwap(payment));
        }
        return new Decision
        {
            Events = events,
            Receipts = receipts,
            Sends = sends,
        };
    }

    private Decision AskAgain(Tick tick, DateTimeOffset now)
    {
        var due = InOrder
            .Select(accepted => accepted.Payment)
            .Where(payment => tick.First || Round(payment, now) > Round(payment, _lastTick));
        var together = due.GroupBy(payment => payment.Batch ?? payment.Id);
        var decision = new Decision { Sends = [.. together.Select(payments => AskForRoutes([.. payments]))] };
        _lastTick = now;
        return decision;
    }

    /// <summary>A payment that has been held for a while can stay so for days, and is asked for less often.</summary>
    private static long Round(Payment payment, DateTimeOffset at)
    {
        var age = at - payment.CreatedAt;
        var isLongHeld = payment.Invoice is { HoldsPayment: true } && age > AskForHeldEvery;
        var lastAsked = isLongHeld ? age.Ticks - (age.Ticks % AskForHeldEvery.Ticks) : age.Ticks;
        return Math.Max(0, lastAsked / AskAgainEvery.Ticks);
    }

    /// <param name="payments">One, or all of a batch.</param>
    private Send AskForRoutes(List<Payment> payments)
    {
        var first = payments[0];
        Message ask = first.Batch is { } batch
            ? new FindBatchRoutes(batch, payments.ConvertAll(OrderOf), Attempt: 1)
            : new FindRoute(OrderOf(first));
        return new Send(self.At(Service.Routing), ask, first.Trace);
    }
}
