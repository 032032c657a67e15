namespace Tallyway.Payments.Sending;

/// <summary>
/// The pending payments of one asset. A payment is stored before anyone hears of it, and Routing is asked for it until
/// Accounting's verdict comes. Only that verdict ends it: a time-out cannot know whether the money has moved.
/// </summary>
internal sealed class PaymentSagas(Address self) : Core, ISnapshotted
{
    private const int MaxWaits = 16;

    private static readonly TimeSpan AskAgainEvery = TimeSpan.FromSeconds(2);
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

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            SendPayment send => Accept(send, now),
            Verdict verdict => Finish(verdict, now),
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
        new(_pending.Count, _pending.Values.Count(saga => now - saga.Accepted.Payment.CreatedAt > StuckAfter));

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

    private Decision Accept(SendPayment send, DateTimeOffset now)
    {
        if (_pending.Count >= Limits.PendingPaymentsPerAsset)
        {
            return Decision.Refuse(
                ProblemCode.Overloaded,
                $"{_pending.Count} payments in {self.Partition.Name} are pending, which is the most. "
                    + "Nothing was done; try again shortly."
            );
        }
        var payment = new Payment(
            send.Key.Id,
            self.Partition.Name,
            send.From,
            send.To,
            send.Amount,
            send.Memo,
            send.CallerKey,
            now
        )
        {
            MaxFee = send.MaxFee,
            Invoice = send.Invoice,
            Swap = send.Swap,
            SecondLeg = send.SecondLeg,
            Circle = send.Circle,
            Trace = send.Trace,
        };
        return new Decision
        {
            Events = [new PaymentAccepted(payment, send.Key.Fingerprint)],
            Sends = [AskForRoute(payment)],
            Answer = payment,
            Pending = true,
        };
    }

    private Decision NoteWaiting(Stalled stalled, DateTimeOffset now)
    {
        if (!_pending.TryGetValue(stalled.Payment, out var saga) || saga.Accepted.Payment.Waiting == stalled.Waiting)
            return Decision.None;

        var payment = saga.Accepted.Payment;
        var waits = (payment.Waits ?? []).Append(new Waited(stalled.Waiting.For, now)).TakeLast(MaxWaits);
        return Decision.Record(new PaymentStalled(payment with { Waiting = stalled.Waiting, Waits = [.. waits] }));
    }

    private Decision Finish(Verdict verdict, DateTimeOffset now)
    {
        if (!_pending.TryGetValue(verdict.Payment, out var saga))
            return Decision.None;
        var payment = saga.Accepted.Payment.After(verdict);
        _pace.Count(payment, now);
        return new Decision
        {
            Events = [verdict.Failure is null ? new PaymentSettled(payment) : new PaymentFailed(payment)],
            Sends = ReportToSwap(payment),
            Answer = payment,
            Concludes = new CommandKey(payment.Id, saga.Accepted.Fingerprint),
        };
    }

    private Decision AskAgain(Tick tick, DateTimeOffset now)
    {
        var due = InOrder
            .Select(accepted => accepted.Payment)
            .Where(payment => tick.First || Round(payment, now) > Round(payment, _lastTick));
        var decision = new Decision { Sends = [.. due.Select(AskForRoute)] };
        _lastTick = now;
        return decision;

        static long Round(Payment payment, DateTimeOffset at) =>
            Math.Max(0, (at - payment.CreatedAt).Ticks / AskAgainEvery.Ticks);
    }

    private Send AskForRoute(Payment payment)
    {
        var order = new Order(payment.Id, payment.From, payment.To, payment.Amount)
        {
            Since = payment.CreatedAt,
            MaxFee = payment.MaxFee,
            Memo = Names.IsRemote(payment.To) ? payment.Memo : null,
            Invoice = payment.Invoice,
            Swap = payment.Swap,
            SecondLeg = payment.SecondLeg,
            Circle = payment.Circle,
        };
        return new Send(self.At(Service.Routing), new FindRoute(order), payment.Trace);
    }
}
