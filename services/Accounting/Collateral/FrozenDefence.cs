using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Collateral;

/// <summary>
/// All that a hub does on the chain for a line that is frozen after a restore. It acts as a guard would, with the
/// newest state that it knows: it clears away an older one, and begins no dispute.
/// </summary>
internal sealed class FrozenDefence(Books books)
{
    private readonly Dictionary<long, List<Job>> _jobsByChain = [];

    /// <summary>The peer's newest state may be in a channel that the books have never heard of.</summary>
    public IEnumerable<string> ChannelsOn(long chain) =>
        StatementsOn(chain).SelectMany(frozen => frozen.Newest.State.Funding?.IdsIn(frozen.Newest.Line) ?? []);

    public List<Job> JobsOn(long chain) => books.PeerLines.HasFrozen ? _jobsByChain.GetValueOrDefault(chain, []) : [];

    public void Take(ChainObserved observed)
    {
        var steps = StatementsOn(observed.Chain)
            .Select(frozen => new Enforcement(frozen.Newest, observed.Sight, [frozen.OwnSide], sign: null).Next());
        _jobsByChain[observed.Chain] = [.. steps.SelectMany(step => step.Jobs)];
    }

    private IEnumerable<(Statement Newest, Side OwnSide)> StatementsOn(long chain)
    {
        foreach (var line in books.PeerLines.Frozen)
        {
            if (line.NewestKnown is { State.Funding.Channel: { } channel } newest && channel.Terms.Chain == chain)
                yield return (newest, line.OwnSide);
        }
    }
}
