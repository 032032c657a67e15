namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// The deposits and payouts that a reorganisation below the depth has undone. Anyone can sign an outcome that seems to
/// pay a channel, so money counts as back only if a deposit's log shows it, or if the very payout is made again.
/// </summary>
internal sealed class LostFunds
{
    private readonly Dictionary<(string Channel, string Token), Amount> _deposits = [];

    /// <summary>
    /// By the channel that paid. That is how a withdrawal's successor is funded, with no deposit's log.
    /// </summary>
    private readonly Dictionary<string, Payout> _payouts = [];

    private ILookup<string, Funded> _lessNow = Enumerable.Empty<Funded>().ToLookup(funded => funded.Channel);

    /// <summary>Before a book is thrown away.</summary>
    public void Remember(ChainBook book)
    {
        foreach (var (holding, given) in book.Given)
        {
            if (given > _deposits.GetValueOrDefault(holding))
                _deposits[holding] = given;
        }
        foreach (var (channel, view) in book.Views)
        {
            if (view is { Outcome: { } outcome, Payouts.Count: > 0 })
                _payouts.TryAdd(channel, new Payout(outcome, view.PaidInAll()));
        }
    }

    /// <summary>Once a book has every confirmed block. What it has again is forgotten.</summary>
    public void Compare(ChainBook book)
    {
        foreach (var (holding, given) in _deposits)
        {
            if (book.Given.GetValueOrDefault(holding) >= given)
                _deposits.Remove(holding);
        }
        foreach (var (channel, payout) in _payouts)
        {
            var view = book.ViewOf(channel);
            if (payout.Outcome.IsSameAs(view.Outcome) && view.PaidInAll() >= payout.Paid)
                _payouts.Remove(channel);
        }

        _lessNow = _deposits
            .Keys.Union(_payouts.Values.SelectMany(ReceiversOf))
            .Select(holding => new Funded(holding.Channel, holding.Token, book.Given.GetValueOrDefault(holding)))
            .ToLookup(funded => funded.Channel);
    }

    /// <summary>
    /// For those of the channels that may have less: what their deposits show them to have been given.
    /// </summary>
    public List<Funded> Among(IEnumerable<string> channels) =>
        _lessNow.Count == 0 ? [] : [.. channels.SelectMany(channel => _lessNow[channel])];

    private static IEnumerable<(string Channel, string Token)> ReceiversOf(Payout payout) =>
        payout.Outcome.Shares.Select(share => (share.Destination, payout.Outcome.Token));

    private sealed record Payout(ChannelOutcome Outcome, Balance Paid);
}
