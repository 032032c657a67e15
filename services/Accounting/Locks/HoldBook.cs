using System.Collections.Immutable;
using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Locks;

/// <summary>
/// The legs that hold capacity in a ledger. It keeps each peer line's list of locks in step with them.
/// </summary>
internal sealed class HoldBook(PeerLineBook peerLines)
{
    private readonly Dictionary<Guid, Leg> _legs = [];
    private readonly Dictionary<Guid, ImmutableList<Guid>> _groups = [];

    public IEnumerable<Leg> Legs => _legs.Values;

    public IReadOnlyCollection<Guid> Groups => _groups.Keys;

    /// <summary>The groups that have changed and that the ledger has yet to look at.</summary>
    public WorkList<Guid> Due { get; } = new();

    public Leg this[Guid id] => _legs[id];

    public bool HasGroup(Guid group) => _groups.ContainsKey(group);

    public List<Leg> LegsOf(Guid group) =>
        _groups.TryGetValue(group, out var ids) ? [.. ids.Select(id => _legs[id])] : [];

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case LegsHeld held:
                foreach (var leg in held.Legs)
                    Hold(leg);
                break;
            case StateCountersigned signed:
                EndLocksOf(signed);
                break;
            case LockResolvedOnChain resolved when OutgoingLegsOf(resolved).Contains(resolved.Lock.Id):
                EndLock(resolved.Lock.Id, resolved.ToLockEnd());
                break;
            case LockResolvedOnChain resolved:
                foreach (var leg in Legs.Where(leg => leg.IsRecovered && leg.In?.Id == resolved.Lock.Id))
                    Due.Add(leg.Group);
                break;

            case LockWithdrawn withdrawn:
                EndLock(withdrawn.Leg, LockEnd.HandedBack(withdrawn.Reason));
                break;
            case LostLockEnded lost:
                EndLock(lost.Leg, lost.End);
                break;

            case LegsEnded ended:
                EndGroup(ended);
                break;
        }
    }

    public List<Leg> Copy() => [.. _groups.Values.SelectMany(ids => ids).Select(id => _legs[id])];

    public void Restore(List<Leg> legs)
    {
        foreach (var leg in legs)
            Add(leg);
    }

    private ImmutableList<Guid> OutgoingLegsOf(PeerLineEvent happened) =>
        peerLines[LineId.Of(happened.Account, happened.Peer)].OutgoingLegs;

    private void Add(Leg leg)
    {
        _legs.Add(leg.Id, leg);
        _groups[leg.Group] = _groups.GetValueOrDefault(leg.Group, []).Add(leg.Id);
        Due.Add(leg.Group);
    }

    private void Hold(Leg leg)
    {
        Add(leg);
        if (leg.In is { } incoming)
            peerLines.Change(leg.FirstHop.Line, line => line.WithOfferDecided(incoming.Id));

        // A leg that has lost its incoming lock is held anew under the id that its line has already.
        if (leg.AwaitsPeer)
            peerLines.Change(leg.LastHop.Line, line => line with { OutgoingLegs = WithLeg(line.OutgoingLegs, leg) });
    }

    private static ImmutableList<Guid> WithLeg(ImmutableList<Guid> outgoing, Leg leg) =>
        leg.IsAtOwnRisk && outgoing.Contains(leg.Id) ? outgoing : outgoing.Add(leg.Id);

    /// <summary>Only a lock that is open on this very line counts, whatever id the peer names.</summary>
    private void EndLocksOf(StateCountersigned signed)
    {
        var open = OutgoingLegsOf(signed).ToHashSet();
        var changes = signed.Proposal.Changes;
        foreach (var settlement in changes.Settle.Where(settlement => open.Contains(settlement.Lock)))
            EndLock(settlement.Lock, LockEnd.Settled(settlement.Secret, settlement.Paid));
        foreach (var handBack in changes.HandBack.Where(handBack => open.Contains(handBack.Lock)))
            EndLock(handBack.Lock, LockEnd.HandedBack(handBack.Reason));
    }

    private void EndLock(Guid id, LockEnd end)
    {
        var leg = _legs[id];
        _legs[id] = leg with { End = end };
        peerLines.Change(leg.LastHop.Line, line => line with { OutgoingLegs = line.OutgoingLegs.Remove(id) });
        Due.Add(leg.Group);
    }

    private void EndGroup(LegsEnded ended)
    {
        foreach (var leg in LegsOf(ended.Group))
        {
            _legs.Remove(leg.Id);
            if (leg.In is { } incoming)
                peerLines.Change(leg.FirstHop.Line, line => WithIncomingEnded(line, incoming.Id, ended.End));
        }
        _groups.Remove(ended.Group);
    }

    /// <summary>After a recovery, the lock that a leg came in by may be gone already.</summary>
    private static PeerLine WithIncomingEnded(PeerLine line, Guid id, LockEnd end)
    {
        var isGone = line.MayDrift && !line.HasAgreedLock(id);
        return isGone ? line : line.WithEnding(id, end);
    }
}
