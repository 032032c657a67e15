namespace Tallyway.Accounting.Recovery;

/// <summary>
/// The locks that were offered on a line in the time that a restore has lost, and how locks ended in it.
/// </summary>
internal sealed class LockHistory
{
    private readonly HashSet<Guid> _ids = [];

    /// <summary>
    /// They are still open, or went with a reset. Either way the secret registry may have decided them.
    /// </summary>
    private readonly Dictionary<Guid, (HashLock Lock, long Chain)> _toLookUp = [];

    /// <param name="start">The state in the backup.</param>
    public LockHistory(LineState start)
    {
        foreach (var held in start.Locks)
            Open(held, start);
    }

    public List<LostOffer> Offers { get; } = [];

    public Dictionary<Guid, LockEnd> Ends { get; } = [];

    /// <summary>False if a lock has the id of an earlier one, since their ends could not be told apart.</summary>
    public bool TryNote(Changes changes, Side proposer, LineState after)
    {
        foreach (var settlement in changes.Settle)
            End(settlement.Lock, LockEnd.Settled(settlement.Secret, settlement.Paid));
        foreach (var handBack in changes.HandBack)
            End(handBack.Lock, LockEnd.HandedBack(handBack.Reason));

        Offers.AddRange(changes.Offer.Select(offer => new LostOffer(offer, proposer)));
        return changes.Offer.All(offer => Open(offer.ToLock(proposer), after));
    }

    /// <summary>What a chain has yet to be asked about. The peer's word on that would prove nothing.</summary>
    public IEnumerable<string> KeysToLookUp(long chain) =>
        _toLookUp.Values.Where(open => open.Chain == chain).Select(open => open.Lock.Key());

    public void NoteRegistry(ChainObserved observed, HubKeys keys)
    {
        var asked = observed.Hashes.ToHashSet();
        var answered = _toLookUp.Values.Where(open => open.Chain == observed.Chain && asked.Contains(open.Lock.Key()));
        foreach (var (held, _) in answered.ToList())
        {
            _toLookUp.Remove(held.Id);
            if (observed.Sight.Award(held, unit: 1) is { IsZero: false } award)
            {
                var secret = keys.Seal(observed.Sight.Secrets[held.Key()].Secret);
                Ends[held.Id] = LockEnd.Settled(secret, held.IsVirtual ? award : null);
            }
        }
    }

    private bool Open(HashLock held, LineState state)
    {
        if (state.DecidingChain is { } chain)
            _toLookUp[held.Id] = (held, chain);
        return _ids.Add(held.Id);
    }

    private void End(Guid id, LockEnd end)
    {
        _toLookUp.Remove(id);
        Ends[id] = end;
    }
}

internal sealed record LostOffer(Offer Offer, Side Payer);
