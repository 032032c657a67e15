using System.Text.Json.Serialization;

namespace Tallyway.Messages;

[Named("recovery.list")]
public sealed record ListFrozen : Request<FrozenLines>;

/// <summary>Takes what the peers have returned as the truth, on every frozen line whose peer has answered.</summary>
/// <param name="Unanswered">On the other frozen lines too. Those go on from the newest state that is known.</param>
[Named("recovery.accept")]
public sealed record AcceptRecovery(CommandKey Key, bool Unanswered = false) : Command<FrozenLines>(Key);

/// <param name="PeerState">The number of the state that the peer holds. Null until it has answered.</param>
public sealed record FrozenLine(
    string Account,
    string Peer,
    long State,
    Balance Balance,
    long? PeerState,
    Balance? PeerBalance
)
{
    /// <summary>The peer has not shown what happened to the locks of the lost time.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool LacksHistory { get; init; }
}

[Named("recovery.frozen")]
public sealed record FrozenLines(IReadOnlyList<FrozenLine> Lines) : Message;

/// <summary>The peer showed a state with our signature that this journal does not have.</summary>
[Named("crossing.state_recovered")]
public sealed record StateRecovered(string Account, string Peer, Statement Statement) : PeerLineEvent(Account, Peer);

[Named("crossing.recovery_accepted")]
public sealed record RecoveryAccepted(string Account, string Peer) : PeerLineEvent(Account, Peer)
{
    /// <summary>The numbers up to this one count as signed.</summary>
    public long? SkipsTo { get; init; }
}

/// <summary>The operator says that the hub was restored from a backup. Each label freezes the lines once.</summary>
[Named("ledger.restored")]
public sealed record LedgerRestored(string Label) : Event
{
    public DateTimeOffset? At { get; init; }

    /// <summary>A peer may have a line that the backup lacks, so all must be heard from.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool AwaitsPeers { get; init; }
}

/// <summary>After a write-off or a recovery, the books are brought in line with the signed state.</summary>
[Named("ledger.balance_corrected")]
public sealed record BalanceCorrected(Transfer Transfer, DateTimeOffset At) : MoneyEvent
{
    public override IEnumerable<Transfer> Moved() => [Transfer];
}

/// <summary>A leg from the backup whose lock ended in the time that was lost.</summary>
[Named("ledger.lost_lock_ended")]
public sealed record LostLockEnded(Guid Leg, LockEnd End) : Event;

/// <summary>One path of a payment that an account of ours made in the time that was lost.</summary>
/// <param name="Group">Of its leg.</param>
/// <param name="Total">What all its paths through other hubs add up to.</param>
/// <param name="Secret">Sealed. Null while its lock is open.</param>
[Named("ledger.lost_payment_found")]
public sealed record LostPaymentFound(Guid Payment, Guid Group, PaymentPath Path, Amount Total, string? Secret = null)
    : Event;

/// <summary>Its payer has sent such a payment again, and is told that it has settled. No money moves.</summary>
[Named("ledger.lost_payment_repeated")]
public sealed record LostPaymentRepeated(Guid Payment) : Event;

/// <summary>
/// Every peer has had the time to speak of its lines since the restore, or the operator has given up on it.
/// </summary>
[Named("ledger.peers_heard")]
public sealed record PeersHeard : Event;

/// <summary>
/// A lock that we passed on in the time that was lost, or one of several parts that we settled in it.
/// </summary>
/// <param name="Secret">Sealed. Null while the lock is open.</param>
[Named("ledger.lost_lock_found")]
public sealed record LostLockFound(LineId Line, HashLock Lock, string? Secret = null) : Event;

/// <summary>No lock that could need them can still be open.</summary>
[Named("ledger.lost_locks_forgotten")]
public sealed record LostLocksForgotten : Event;
