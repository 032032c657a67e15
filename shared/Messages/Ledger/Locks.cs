using System.Diagnostics.CodeAnalysis;
using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <summary>
/// The stretch of one locked path that lies on this hub. Capacity is held on each of its lines until it ends. It may
/// come in by a lock on its first line, and go out by a lock on its last. A wallet's order in several assets is held as
/// a leg too, with no lock or hash.
/// </summary>
/// <param name="Id">Also the id of the lock that it goes out by.</param>
/// <param name="Group">Legs that end together: those of one payment, at its payer or at its payee.</param>
public sealed record Leg(Guid Id, Guid Group, string Hash, IReadOnlyList<Transfer> Transfers, DateTimeOffset Since)
{
    /// <summary>The peer's lock that it comes in by. Null if the payer is here.</summary>
    public InLock? In { get; init; }

    /// <summary>Our lock that it goes out by. Null if the payee is here.</summary>
    public Offer? Out { get; init; }

    /// <summary>What the payer's hub says of the payment, if the leg came in by a lock and ends here.</summary>
    public Arrival? Arrival { get; init; }

    /// <summary>Of the vouchers, if it is part of a virtual channel.</summary>
    public string? Signer { get; init; }

    /// <summary>How its last lock ended, while others of its group have not.</summary>
    public LockEnd? End { get; init; }

    /// <summary>
    /// A chain decides the lock that it comes in by and none the one that it goes out by, whose account has agreed to
    /// that.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsAtOwnRisk { get; init; }

    /// <summary>Its lock is from the time that a restore has lost.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsRecovered { get; init; }

    public Transfer FirstHop => Transfers[0];

    public Transfer LastHop => Transfers[^1];

    [MemberNotNullWhen(true, nameof(Signer))]
    public bool IsVirtual => Signer is not null;

    /// <summary>It goes out by a lock, and that lock has not ended.</summary>
    [MemberNotNullWhen(true, nameof(Out))]
    public bool AwaitsPeer => Out is not null && End is null;

    /// <summary>For a leg that is known to leave the hub.</summary>
    public Offer OutgoingLock() => Out ?? throw new InvalidOperationException($"The leg {Id} ends on this hub.");
}

public sealed record InLock(Guid Id, UnixTime Expiry);

/// <param name="Sender">The key of the payer's hub.</param>
public sealed record Arrival(string Sender, Part Part);

/// <summary>How a lock ends: with the sealed secret that settles it, or with the reason for handing it back.</summary>
/// <param name="Paid">What a voucher in the secret's place is for.</param>
public sealed record LockEnd(string? Secret, Obstacle? Reason, Amount? Paid = null)
{
    /// <summary>The end of a wallet's hold, which has no lock.</summary>
    public static LockEnd Released { get; } = new(Secret: null, Reason: null);

    [MemberNotNullWhen(true, nameof(Secret))]
    public bool IsSettled => Secret is not null;

    public static LockEnd Settled(string secret, Amount? paid = null) => new(secret, Reason: null, paid);

    public static LockEnd HandedBack(Obstacle reason) => new(Secret: null, reason);

    public static LockEnd HandedBack(string code) => HandedBack(new Obstacle(code));
}

/// <summary>One try of a payment that leaves the hub.</summary>
/// <param name="Nonce">What the secret derives from, unless an invoice gave the hash.</param>
public sealed record Attempt(
    Order Order,
    IReadOnlyList<PaymentPath> Paths,
    Guid Nonce,
    string Hash,
    string PayeeHubKey
);

/// <param name="Attempt">If the legs start at a payer here. There is then one for each path, in order.</param>
[Named("ledger.legs_held")]
public sealed record LegsHeld(IReadOnlyList<Leg> Legs, Attempt? Attempt = null) : MoneyEvent
{
    public override IEnumerable<Transfer> Held() => Legs.SelectMany(leg => leg.Transfers);

    public override int Weigh() => Legs.Count;
}

/// <summary>A leg's outgoing lock was taken back before it was signed, or written off by the operator.</summary>
[Named("ledger.lock_withdrawn")]
public sealed record LockWithdrawn(Guid Leg, Obstacle Reason) : Event;

/// <summary>A group of legs is over. Its holds are freed, and those that settled become balances.</summary>
/// <param name="End">How the locks that they came in by end.</param>
[Named("ledger.legs_ended")]
public sealed record LegsEnded(
    Guid Group,
    LockEnd End,
    IReadOnlyList<Transfer> Settled,
    IReadOnlyList<Transfer> Released,
    DateTimeOffset At
) : MoneyEvent
{
    /// <summary>The payment, if it settled and its payer or its payee is here.</summary>
    public Guid? Payment { get; init; }

    public string? Payer { get; init; }

    public string? Payee { get; init; }

    public override IEnumerable<Transfer> Freed() => Settled.Concat(Released);

    public override IEnumerable<Transfer> Moved() => Settled;
}

[Named("lock.list")]
public sealed record ListLocks(Guid? After, int Limit) : Request<LockList>;

/// <summary>Gives up on an expired lock whose peer does not answer.</summary>
[Named("lock.write_off")]
public sealed record WriteOff(CommandKey Key, Guid Lock) : Command<OpenLock>(Key);

/// <summary>A lock that only a peer can end.</summary>
/// <param name="Payment">If the payer is here.</param>
[Named("lock.open")]
public sealed record OpenLock(Guid Id, string From, string To, Amount Amount, UnixTime Expiry, Guid? Payment) : Message;

[Named("lock.listed")]
public sealed record LockList(IReadOnlyList<OpenLock> Locks) : Message;
