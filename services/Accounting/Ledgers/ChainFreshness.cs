namespace Tallyway.Accounting.Ledgers;

/// <summary>
/// Up to which time each chain has been searched for challenges. It is forgotten at a restart, on purpose: a channel
/// may have been challenged meanwhile.
/// </summary>
internal sealed class ChainFreshness
{
    private readonly Dictionary<long, UnixTime> _readUpTo = [];

    /// <summary>A challenge of a channel with these terms could be half over without our knowing.</summary>
    public bool IsStale(ChannelTerms terms, DateTimeOffset now) =>
        UnixTime.Of(now) > _readUpTo.GetValueOrDefault(terms.Chain) + (terms.ChallengePeriod / 2);

    public void Forget() => _readUpTo.Clear();

    public void Forget(long chain) => _readUpTo.Remove(chain);

    public void Note(ChainObserved observed) =>
        _readUpTo[observed.Chain] = UnixTime.Max(observed.Sight.BlockTime, _readUpTo.GetValueOrDefault(observed.Chain));
}
