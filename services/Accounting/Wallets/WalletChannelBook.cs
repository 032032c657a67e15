using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Wallets;

/// <summary>Each wallet's newest channel with the house.</summary>
internal sealed class WalletChannelBook
{
    private readonly Dictionary<string, WalletChannel> _byWallet = [];

    public ChainFreshness Freshness { get; } = new();

    public int Count => _byWallet.Count;

    public IEnumerable<WalletChannel> NotClosed =>
        _byWallet.Values.Where(channel => channel.Stage != WalletStage.Closed);

    public WalletChannel? Find(string wallet) => _byWallet.GetValueOrDefault(wallet);

    public void Apply(Event happened)
    {
        if (happened is WalletChannelChanged { Channel: var channel })
            _byWallet[channel.Terms.Wallet] = channel;
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => _byWallet.Values.Select(channel => new WalletChannelChanged(channel));
}
