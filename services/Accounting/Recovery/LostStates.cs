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
        var state = line.Agreed;
        var history = new LockHistory(state);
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
            if (!HasRightSecrets(proposal.Changes, state) || !history.TryNote(proposal.Changes, proposer, next))
                return null;
            state = next;
        }
        return state.HashIn(line.Header).SequenceEqual(recovered.HashIn(line.Header)) ? history : null;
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

    private bool HasRightSecrets(Changes changes, LineState before)
    {
        var locks = before.Locks.ToDictionary(held => held.Id);
        return changes.Settle.All(claim => locks[claim.Lock].IsOpenedBy(keys.Unseal(claim.Secret), claim.Paid));
    }
}
