using Tallyway.Accounting.PeerLines;

namespace Tallyway.Accounting.Recovery;

/// <summary>
/// Collects the pages of one line's history, and replays them. They count only if they lead, one signed step after
/// another, from the state in our books to the newest one that the peer has shown.
/// </summary>
internal sealed class LostStates(PeerLine line, LineState recovered, HubKeys keys)
{
    /// <summary>Of changes. A peer could otherwise fill our memory.</summary>
    private const int MaxWeight = 500_000;

    private readonly Dictionary<long, StateProposal> _proposals = [];
    private readonly SortedSet<long> _agreed = [];
    private readonly Dictionary<Guid, Settlement> _registered = [];
    private int _weight;

    /// <summary>What to ask next. Null once the peer has nothing more to give.</summary>
    public AskHistory? Question { get; private set; } = new(line.Header, After: line.Agreed.Number);

    /// <summary>Null until the pages have added up, and for good if they do not.</summary>
    public LockHistory? History { get; private set; }

    public bool IsFor(PeerLine present) =>
        present.Agreed.Number == line.Agreed.Number && present.Recovered?.State.Number == recovered.Number;

    /// <summary>False for a page that is late or repeated.</summary>
    public bool Take(HistoryPage page)
    {
        if (page.Question != Question)
            return false;

        foreach (var proposal in page.Proposals)
            _proposals[proposal.Number] = proposal;
        foreach (var settlement in page.Registered)
            _registered[settlement.Lock] = settlement;
        _agreed.UnionWith(page.Agreed.Where(number => number > line.Agreed.Number && number <= recovered.Number));
        _weight += page.Weight;

        History = Replay();
        var goesBack = page.Next < (Question.Cursor ?? long.MaxValue);
        var hasMore = History is null && goesBack && _weight < MaxWeight;
        Question = hasMore ? Question with { Cursor = page.Next } : null;
        return true;
    }

    /// <summary>While the oldest step is missing, this ends at the first signature.</summary>
    private LockHistory? Replay()
    {
        var history = new LockHistory([], []);
        var state = line.Agreed;
        var locks = state.Locks.ToDictionary(held => held.Id);
        foreach (var number in _agreed)
        {
            var proposer = PeerLine.ProposerOf(number);
            if (
                !_proposals.TryGetValue(number, out var proposal)
                || StateAfter(state, proposal, proposer) is not { } next
            )
            {
                return null;
            }
            if (!proposal.Changes.Settle.All(settlement => Opens(locks[settlement.Lock], settlement)))
                return null;

            history.Note(proposal.Changes, proposer);
            foreach (var offer in proposal.Changes.Offer)
                locks[offer.Lock] = offer.ToLock(proposer);
            state = next;
        }
        if (!state.HashIn(line.Header).SequenceEqual(recovered.HashIn(line.Header)))
            return null;

        // A lock that the chain has decided may still be in the state, or have gone with a reset.
        foreach (var settlement in _registered.Values)
        {
            if (locks.TryGetValue(settlement.Lock, out var held) && Opens(held, settlement))
                history.Ends.TryAdd(settlement.Lock, LockEnd.Settled(settlement.Secret, settlement.Paid));
        }
        return history;
    }

    private LineState? StateAfter(LineState before, StateProposal proposal, Side proposer)
    {
        if (proposal.Changes.Check(before, proposer) is not null)
            return null;

        var after = before.After(proposer, proposal.Number, proposal.Changes);
        var isSigned = Signatures.IsBy(
            line.Header.PartyOf(proposer).Address,
            after.HashIn(line.Header),
            proposal.Signature
        );
        return isSigned ? after : null;
    }

    private bool Opens(HashLock held, Settlement settlement) =>
        held.IsOpenedBy(keys.Unseal(settlement.Secret), settlement.Paid);
}

/// <summary>
/// The locks that were offered on a line in the time that a restore has lost, and how locks ended in it.
/// </summary>
internal sealed record LockHistory(Dictionary<Guid, LostOffer> Offers, Dictionary<Guid, LockEnd> Ends)
{
    public void Note(Changes changes, Side proposer)
    {
        foreach (var settlement in changes.Settle)
            Ends[settlement.Lock] = LockEnd.Settled(settlement.Secret, settlement.Paid);
        foreach (var handBack in changes.HandBack)
            Ends[handBack.Lock] = LockEnd.HandedBack(handBack.Reason);

        // A peer may use an id again once its lock has ended. The line's balance still counts the earlier one.
        foreach (var offer in changes.Offer)
        {
            Offers[offer.Lock] = new LostOffer(offer, proposer);
            Ends.Remove(offer.Lock);
        }
    }
}

internal sealed record LostOffer(Offer Offer, Side Payer);
