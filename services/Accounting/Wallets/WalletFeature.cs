using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Wallets;

/// <summary>Accounts that keep their own keys: what the house owes them, and their channels with it.</summary>
internal sealed class WalletFeature(Books books, Address self, HubProfile hub) : IFeature
{
    private readonly WalletLines _lines = new(books);
    private readonly WalletMovements _movements = new(books, self, hub);
    private readonly WalletSigning _signing = new(books, hub);
    private readonly WalletChainMonitor _monitor = new(books, self, hub);

    /// <summary>The Payments service asks again when it has missed the answer.</summary>
    public static Decision? Repeat(Message message, Message answer) =>
        message is MoveFunds && answer is FundsMoved moved ? WalletMovements.Report(moved) : null;

    public Decision? Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            OpenWalletLine open => _lines.Open(open.Wallet, now),
            GetWalletFunds get => _lines.GetFunds(get.Wallets),
            MoveFunds move => _movements.Move(move, now),
            StepWalletChannel step => _signing.Step(step, now),
            ForceWalletChannel force => _monitor.Force(force.Wallet, now),
            ChainObserved { Tag: WalletChainMonitor.Tag } observed => _monitor.Take(observed, now),
            ListDeposits => _monitor.ListDeposits(),
            ListDisputes => _monitor.ListDisputes(),
            _ => null,
        };

    public Decision Tick() => _monitor.Ask();
}
