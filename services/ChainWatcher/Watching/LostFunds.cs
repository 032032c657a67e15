namespace Tallyway.ChainWatcher.Watching;

/// <summary>
/// What channels had been given before the chain was reorganised below its depth. One that has been given less, now
/// that the chain has been read anew, may have lost collateral.
/// </summary>
internal sealed class LostFunds
{
    private Dictionary<Holding, Amount> _givenBefore = [];
    private ILookup<string, Funded> _lessNow = Enumerable.Empty<Funded>().ToLookup(funded => funded.Channel);

    /// <summary>Before a book is thrown away.</summary>
    public void Remember(ChainBook book)
    {
        foreach (var (holding, given) in GivenIn(book))
            Raise(_givenBefore, holding, given);
    }

    /// <summary>Once a book has every confirmed block. Channels that have it all back are forgotten.</summary>
    public void Compare(ChainBook book)
    {
        if (_givenBefore.Count == 0)
            return;

        var given = GivenIn(book);
        _givenBefore = _givenBefore.Where(before => given.GetValueOrDefault(before.Key) < before.Value).ToDictionary();
        _lessNow = _givenBefore
            .Keys.Select(holding => new Funded(holding.Channel, holding.Token, given.GetValueOrDefault(holding)))
            .ToLookup(funded => funded.Channel);
    }

    /// <summary>For those of the channels that have less: what they have been given now.</summary>
    public List<Funded> Among(IEnumerable<string> channels) =>
        _lessNow.Count == 0 ? [] : [.. channels.SelectMany(channel => _lessNow[channel])];

    /// <summary>
    /// By deposits, or by the payout that funds a withdrawal's successor, for which the adjudicator logs no deposit.
    /// </summary>
    private static Dictionary<Holding, Amount> GivenIn(ChainBook book)
    {
        var given = new Dictionary<Holding, Amount>();
        foreach (var deposit in book.LastDeposits)
            Raise(given, new Holding(deposit.Channel, deposit.Token), deposit.Held);

        foreach (var view in book.Views)
        {
            // Anyone can sign an outcome of any size, so a share counts only if all of the outcome was paid.
            var paid = view.Payouts.SumOf(payout => payout.Paid);
            if (view.Outcome is not { } outcome || paid < outcome.Shares.SumOf(share => share.Amount))
                continue;
            foreach (var share in outcome.Shares)
                Raise(given, new Holding(share.Destination, outcome.Token), share.Amount);
        }
        return given;
    }

    private static void Raise(Dictionary<Holding, Amount> amounts, Holding holding, Amount amount)
    {
        if (amount > amounts.GetValueOrDefault(holding))
            amounts[holding] = amount;
    }

    private readonly record struct Holding(string Channel, string Token);
}
