namespace Tallyway.Messages;

// A wallet has one line in each asset, to the house. The line's balance is what the house owes it. Its collateral is
// kept apart.

public static class House
{
    public const string Name = "house";

    /// <summary>What the house owes all open app sessions together. No account can have this name.</summary>
    public const string Sessions = "house:sessions";

    /// <summary>A wallet's name is its address in lower case, which no other account's can be.</summary>
    public static bool IsWallet(string name) => Rules.IsAddress(name);

    /// <summary>
    /// The account's only line is to the house, on fixed terms: it lets the house owe any amount, gets no credit, never
    /// forwards or clears, and is not announced.
    /// </summary>
    public static bool HasFixedLine(string account) => account == Sessions || IsWallet(account.Split('@')[0]);
}

public enum MovementKind
{
    Transfer,

    /// <summary>Out of a channel's collateral.</summary>
    Deposit,
    Withdrawal,

    /// <summary>The chain paid a wallet what it had spent already. This can leave it in debt.</summary>
    Clawback,
    AppDeposit,
    AppWithdrawal,
}

/// <summary>
/// Money that passes through the house. An end that is no account is the id of a channel or an app session.
/// </summary>
public sealed record Movement(MovementKind Kind, string From, string To, Amount Amount)
{
    public IEnumerable<Transfer> Transfers()
    {
        var (from, to) = Kind switch
        {
            MovementKind.Transfer => (From, To),
            MovementKind.Deposit => (House.Name, To),
            MovementKind.AppDeposit => (From, House.Sessions),
            MovementKind.AppWithdrawal => (House.Sessions, To),
            _ => (From, House.Name),
        };
        return new Transfer[] { new(from, House.Name, Amount), new(House.Name, to, Amount) }.Where(hop =>
            hop.From != hop.To
        );
    }
}

[Named("ledger.wallet_moved")]
public sealed record WalletMoved(Movement Movement, DateTimeOffset At) : MoneyEvent
{
    public override IEnumerable<Transfer> Moved() => Movement.Transfers();
}

/// <param name="Version">Of its event in the asset's ledger.</param>
public sealed record WalletTransaction(string Asset, long Version, Movement Movement, DateTimeOffset At);

/// <summary>
/// An order in one asset is booked. One in several is held in each, and then committed or released in each.
/// </summary>
public enum FundsStep
{
    Book,
    Hold,
    Commit,
    Release,
}

/// <summary>To a ledger, again and again until it answers.</summary>
[Named("funds.move")]
public sealed record MoveFunds(CommandKey Key, Guid Order, FundsStep Step, IReadOnlyList<Movement> Movements)
    : Message,
        IKeyed;

[Named("funds.moved")]
public sealed record FundsMoved(
    Guid Order,
    string Asset,
    FundsStep Step,
    Problem? Problem,
    IReadOnlyList<WalletTransaction> Transactions
) : Message;

[Named("wallet.open_line")]
public sealed record OpenWalletLine(string Wallet) : Request<Done>;

[Named("wallet.get_funds")]
public sealed record GetWalletFunds(IReadOnlyList<string> Wallets) : Request<WalletFundsList>
{
    public override int Weigh() => 1 + (Wallets.Count / 10);
}

/// <param name="Held">The part of what it is owed that payments in flight have set aside.</param>
public sealed record WalletFunds(Balance Owed, Balance Held, WalletChannel? Channel);

/// <param name="Items">In the order asked. Null for a wallet that has had nothing to do with the asset.</param>
[Named("wallet.funds")]
public sealed record WalletFundsList(IReadOnlyList<WalletFunds?> Items) : Message
{
    public override int Weigh() => 1 + (Items.Count / 10);
}

public enum WalletStage
{
    Open,

    /// <summary>The final state is signed.</summary>
    Closing,
    Challenged,
    Closed,
}

/// <param name="State">The newest, with the wallet's signature and then the house's.</param>
/// <param name="Held">By the adjudicator at a confirmed block, in the asset's units.</param>
public sealed record WalletChannel(
    WalletTerms Terms,
    string Id,
    AccountKey HouseKey,
    Candidate State,
    Amount Held,
    WalletStage Stage,
    DateTimeOffset UpdatedAt
)
{
    public Amount Paid => Terms.PaidIn(State.Outcome);

    public Amount Collateral => Stage == WalletStage.Closed ? Amount.Zero : Amount.Clamp((Balance)Held - Paid);
}

[Named("ledger.wallet_channel_changed")]
public sealed record WalletChannelChanged(WalletChannel Channel) : Event;

public sealed record WalletOpening(WalletTerms Terms, AccountKey HouseKey);

/// <param name="Signature">
/// Without one, the answer is the channel as it would be, unsigned, and nothing changes.
/// </param>
[Named("wallet.step")]
public sealed record StepWalletChannel(
    CommandKey Key,
    string Wallet,
    WalletStep Step,
    Amount Amount,
    long? Turn,
    WalletOpening? Opening,
    string? Signature
) : Command<WalletChannelChanged>(Key);

/// <summary>The house takes the newest state to the chain.</summary>
[Named("wallet.force")]
public sealed record ForceWalletChannel(string Wallet) : Request<WalletChannelChanged>;
