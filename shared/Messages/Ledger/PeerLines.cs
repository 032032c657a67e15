namespace Tallyway.Messages;

// A peer line is a line to an account on another hub. Lock secrets in these messages are sealed with the hub's key.

/// <summary>What it takes to sign for the local account, and who the two parties are.</summary>
public sealed record PeerLineSetup(AccountKey Key, LineHeader Header);

public enum SigningStatus
{
    /// <summary>Both sides have signed all that this hub has done on the line.</summary>
    Agreed,
    Pending,
    Frozen,
}

public sealed record Signing(long State, SigningStatus Status);

/// <summary>From a ledger to the directory, for a line that a peer speaks of and the ledger does not have.</summary>
[Named("crossing.introduce")]
public sealed record ResolvePeerLine(Address Ledger, string Account, FromPeer Mail) : Message;

[Named("crossing.introduced")]
public sealed record PeerLineResolved(Account Account, Asset Asset, FromPeer Mail) : Message;

/// <param name="Local">
/// For a line within the hub: a blank one with both keys, since its state is signed only on request.
/// </param>
[Named("line.get_statement")]
public sealed record GetStatement(string Account, string Peer, Backing? Local) : Request<StatementAnswer>;

[Named("line.statement")]
public sealed record StatementAnswer(Statement Statement) : Message;

public abstract record PeerLineEvent(string Account, string Peer) : Event;

[Named("crossing.opened")]
public sealed record PeerLineOpened(string Account, string Peer, PeerLineSetup Opening) : PeerLineEvent(Account, Peer);

/// <summary>We signed a state. From here on the peer can enforce it, whether or not it answers.</summary>
[Named("crossing.proposed")]
public sealed record StateProposed(string Account, string Peer, StateProposal Proposal) : PeerLineEvent(Account, Peer)
{
    public override int Weigh() => 1 + Proposal.Changes.Offer.Count;
}

/// <summary>The peer signed a state that we proposed.</summary>
[Named("crossing.accepted")]
public sealed record StateAccepted(string Account, string Peer, long Number, string Signature)
    : PeerLineEvent(Account, Peer);

/// <summary>We signed a state that the peer proposed.</summary>
[Named("crossing.countersigned")]
public sealed record StateCountersigned(string Account, string Peer, StateProposal Proposal, string Signature)
    : PeerLineEvent(Account, Peer)
{
    public override int Weigh() => 1 + Proposal.Changes.Offer.Count;
}

/// <summary>A lock that the peer offered goes back.</summary>
[Named("crossing.lock_refused")]
public sealed record LockRefused(string Account, string Peer, Guid Lock, Obstacle Reason)
    : PeerLineEvent(Account, Peer);

[Named("ledger.hub_noted")]
public sealed record HubNoted(string Name, string Key) : Event;

/// <summary>The secret registry has decided a lock, whatever the peer signs.</summary>
/// <param name="Secret">Sealed. Null if it was not registered in time.</param>
[Named("crossing.lock_judged")]
public sealed record LockResolvedOnChain(
    string Account,
    string Peer,
    HashLock Lock,
    string? Secret,
    Amount? Paid = null
) : PeerLineEvent(Account, Peer)
{
    public LockEnd ToLockEnd() => new(Secret, Secret is null ? new Obstacle(ProblemCode.Expired) : null, Paid);
}
