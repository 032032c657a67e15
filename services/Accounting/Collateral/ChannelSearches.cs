namespace Tallyway.Accounting.Collateral;

/// <summary>
/// Which lines the chain has been searched for since a restore. It is kept in memory only, since searching again does
/// no harm.
/// </summary>
internal sealed class ChannelSearches
{
    private readonly Dictionary<LineId, ChannelSearch> _done = [];
    private readonly Dictionary<LineId, ChannelTerms> _lastTerms = [];

    /// <summary>Null if it has been made, or if the line has no terms from which a channel's id would follow.</summary>
    public ChannelSearch? DueFor(Backing backing)
    {
        var funding = backing.Funding;
        var terms = funding.Channel?.Terms
            ?? funding.Underway?.Request.Terms
            ?? _lastTerms.GetValueOrDefault(backing.Id);
        if (terms is null)
            return null;

        var search = new ChannelSearch(backing.Id, terms, funding.Channel?.Generation);
        return search == _done.GetValueOrDefault(backing.Id) ? null : search;
    }

    public void NoteDone(ChannelSearch search) => _done[search.Line] = search;

    /// <summary>A line whose channel has closed may have opened another on the same terms.</summary>
    public void NoteTerms(Backing backing)
    {
        if (backing.Funding.Channel is { } channel)
            _lastTerms[backing.Id] = channel.Terms;
    }
}

/// <param name="Generation">Of the line's channel. Null to look for later ones.</param>
internal sealed record ChannelSearch(LineId Line, ChannelTerms Terms, long? Generation);
