using Tallyway.Gateway.History;
using Tallyway.Gateway.Wallets;
using static Tallyway.Gateway.Fronts.ClearNode.RpcViews;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>
/// ClearNode's ledger: the balances and the history of a wallet, or of an app session that it takes part in.
/// </summary>
internal sealed class RpcLedger(
    Resolver resolver,
    HistoryOperations history,
    WalletOperations wallets,
    RpcQueries queries
)
{
    private const int AssetAccount = 1_000;
    private const int LiabilityAccount = 2_000;

    private static readonly Dictionary<EntryKind, MovementKind> Kinds = new()
    {
        [EntryKind.Sent] = MovementKind.Transfer,
        [EntryKind.Received] = MovementKind.Transfer,
        [EntryKind.FromCollateral] = MovementKind.Deposit,
        [EntryKind.ToCollateral] = MovementKind.Withdrawal,
        [EntryKind.AppDeposit] = MovementKind.AppDeposit,
        [EntryKind.AppWithdrawal] = MovementKind.AppWithdrawal,
    };

    public async Task<object> GetBalancesAsync(Account wallet, RpcFilter filter)
    {
        var session = await SessionAsync(wallet, filter.AccountId);
        var assets = await resolver.AssetsAsync();
        return new
        {
            LedgerBalances = session is null
                ? (await wallets.ReadFundsAsync(wallet.Name, assets)).Select(pair =>
                    Balance(pair.Asset, pair.Funds.Owed)
                )
                : session.Stakes.GroupBy(
                    stake => stake.Asset.Number,
                    (number, stakes) =>
                        Balance(
                            assets[number - 1],
                            Primitives.Balance.Sum(stakes.Select(stake => (Balance)stake.Amount))
                        )
                ),
        };
    }

    public async Task<object> GetEntriesAsync(Account wallet, RpcFilter filter)
    {
        var (account, moves) = await ReadAsync(wallet, filter with { TxType = null }, filter.Wallet);
        return new
        {
            LedgerEntries = from move in moves
            let movement = move.Done.Movement
            select new
            {
                Id = (IdOf(move.Asset, move.Done.Version) * 2) + (movement.To == account ? 1 : 0),
                AccountId = account == wallet.Name ? wallet.Address : account,
                AccountType = account == wallet.Name ? AssetAccount : LiabilityAccount,
                Asset = Symbol(move.Asset.Code),
                Participant = account == wallet.Name
                    ? wallet.Address
                    : Signatures.Checksummed(movement.To == account ? movement.From : movement.To),
                Credit = Money(movement.To == account ? movement.Amount : Amount.Zero, move.Asset),
                Debit = Money(movement.To == account ? Amount.Zero : movement.Amount, move.Asset),
                CreatedAt = Time(move.Done.At),
            },
        };
    }

    public async Task<object> GetTransactionsAsync(Account wallet, RpcFilter filter) =>
        new { LedgerTransactions = await ViewAsync((await ReadAsync(wallet, filter, null)).Moves) };

    /// <summary>
    /// An account on another hub has no address that is known here, and is shown as the zero address.
    /// </summary>
    public async Task<List<object>> ViewAsync(List<(Asset Asset, WalletTransaction Done)> moves)
    {
        var names = moves
            .SelectMany(move => new[] { move.Done.Movement.From, move.Done.Movement.To })
            .Where(name => !Hex.Is(name, 32) && !Names.IsRemote(name))
            .Distinct()
            .ToList();
        var accounts =
            names.Count == 0
                ? []
                : names.Zip((await resolver.LookUpAsync(names, moves[0].Asset.Code).Surely()).Accounts).ToDictionary();
        return moves.ConvertAll<object>(move => new
        {
            Id = IdOf(move.Asset, move.Done.Version),
            TxType = TypeOf(move.Done.Movement.Kind),
            FromAccount = IdOfAccount(move.Done.Movement.From),
            FromAccountTag = accounts.GetValueOrDefault(move.Done.Movement.From)?.Tag ?? "",
            ToAccount = IdOfAccount(move.Done.Movement.To),
            ToAccountTag = accounts.GetValueOrDefault(move.Done.Movement.To)?.Tag ?? "",
            Asset = Symbol(move.Asset.Code),
            Amount = Money(move.Done.Movement.Amount, move.Asset),
            CreatedAt = Time(move.Done.At),
        });

        string IdOfAccount(string name) =>
            Hex.Is(name, 32) ? name : accounts.GetValueOrDefault(name)?.Address ?? Nitro.NoAddress;
    }

    private static WalletTransaction TransactionOf(string account, Entry entry)
    {
        var isIncoming =
            entry.Kind is EntryKind.Received or EntryKind.FromCollateral
            || entry.Kind == (House.IsWallet(account) ? EntryKind.AppWithdrawal : EntryKind.AppDeposit);
        var (from, to) = isIncoming ? (entry.Counterparty!, account) : (account, entry.Counterparty!);
        return new WalletTransaction(
            entry.Asset,
            entry.Version,
            new Movement(Kinds[entry.Kind], from, to, entry.Amount),
            entry.At
        );
    }

    /// <summary>Null if the wallet means itself.</summary>
    private async Task<AppSession?> SessionAsync(Account wallet, string? account)
    {
        if (
            await queries.FindSessionAsync(account) is { } session
            && session.Definition.Participants.Contains(wallet.Name)
        )
        {
            return session;
        }
        RpcFilter.RequireOwn(wallet, account);
        return null;
    }

    private async Task<(string Account, List<(Asset Asset, WalletTransaction Done)> Moves)> ReadAsync(
        Account wallet,
        RpcFilter filter,
        string? participant
    )
    {
        var session = await SessionAsync(wallet, filter.AccountId);
        var window = filter.ToWindow();
        RpcFilter.RequireOwn(wallet, session is null ? participant : null);
        var kinds = Kinds
            .Where(kind => filter.TxType is null or "" || TypeOf(kind.Value) == filter.TxType)
            .Select(kind => kind.Key)
            .ToList();
        if (kinds.Count == 0 && filter.TxType is not ("escrow_lock" or "escrow_unlock"))
            throw new RpcException($"'tx_type' is one of {string.Join(", ", Kinds.Values.Select(TypeOf).Distinct())}.");
        var scope = await resolver
            .ScopeAsync(
                new Caller(wallet, Key: null) { ReachesWallets = true },
                wallet.Name,
                asset: filter.Asset is "" ? null : filter.Asset
            )
            .Surely();
        var account = session?.Id ?? wallet.Name;
        var selection = new HistoryFilter(account, window.Limit)
        {
            Asset = filter.Asset is null or "" ? null : scope.Asset.Code,
            Counterparty =
                session is not null && Rules.IsAddress(participant ?? "") ? participant!.ToLowerInvariant() : null,
            Kinds = kinds,
            Offset = window.Offset,
            OldestFirst = window.OldestFirst,
        };
        var assets = scope.Assets.ToDictionary(asset => asset.Code);
        return (
            account,
            [
                .. from entry in await history.ReadFreshAsync(scope, selection)
                where assets.ContainsKey(entry.Asset)
                select (assets[entry.Asset], TransactionOf(account, entry)),
            ]
        );
    }
}
