namespace Tallyway.Messages;

// How a ledger decides payments. The proposals that it decides are in Routes.cs.

/// <summary>Every path of a payment moved, in one step.</summary>
[Named("ledger.payment_booked")]
public sealed record PaymentBooked(Guid Payment, IReadOnlyList<PaymentPath> Paths, DateTimeOffset At) : MoneyEvent
{
    public override IEnumerable<Transfer> Moved() => Transfer.Along(Paths);

    public override int Weigh() => Paths.Count;
}

/// <summary>A payment will never be booked, whatever route turns up for it later.</summary>
[Named("ledger.payment_declined")]
public sealed record PaymentDeclined(Guid Payment, string Code, DateTimeOffset At) : Event, ITimed;

/// <summary>The secret of a payment has left the hub, so it can no longer be cancelled.</summary>
[Named("ledger.secret_revealed")]
public sealed record SecretRevealed(Guid Payment) : Event;

/// <summary>A payment from another hub settled here.</summary>
[Named("ledger.payment_received")]
public sealed record PaymentReceived(Payment Payment) : PaymentEvent(Payment);

[Named("approval.list")]
public sealed record ListApprovals(string Account) : Request<ApprovalList>;

/// <summary>A payment that waits for its payee's approval.</summary>
[Named("approval")]
public sealed record Approval(Guid Id, string From, string To, Amount Amount, DateTimeOffset Until) : Message;

[Named("approval.listed")]
public sealed record ApprovalList(IReadOnlyList<Approval> Items) : Message;

[Named("approval.give")]
public sealed record ReviewPayment(CommandKey Key, string Account, Guid Id, bool Approved) : Command<Approval>(Key);

[Named("ledger.payment_reviewed")]
public sealed record PaymentReviewed(Guid Id, bool Approved) : Event;
