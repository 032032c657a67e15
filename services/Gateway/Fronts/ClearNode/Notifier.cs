using Tallyway.Gateway.Live;
using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>Sends ClearNode's notifications to the wallets that are logged in on this replica.</summary>
internal sealed class Notifier(Calls calls, Resolver resolver, WalletOperations wallets, RpcLedger ledger) : ISubscriber
{
    private readonly Listeners<RpcClient> _clients = new();

    public bool IsEmpty => _clients.IsEmpty;

    public void Join(RpcClient client, WalletLogin login)
    {
        Leave(client);
        lock (client.Balances)
            client.Balances.Clear();
        client.Login = login;
        _clients.Add(login.Wallet.Name, client);
    }

    /// <summary>If the hub cannot say, the client still has the queries.</summary>
    public async Task WelcomeAsync(RpcClient client)
    {
        try
        {
            var funds = await wallets.ReadFundsAsync(client.Login!.Wallet.Name, await resolver.AssetsAsync());
            client.Notify(
                "channels",
                new
                {
                    Channels = funds
                        .Select(pair => pair.Funds.Channel)
                        .OfType<WalletChannel>()
                        .Select(RpcViews.Channel),
                }
            );
            Update(client, known =>
                funds.ForEach(pair => known.TryAdd(pair.Asset.Code, RpcViews.Balance(pair.Asset, pair.Funds.Owed)))
            );
        }
        catch (HubAwayException away)
        {
            client.Notify("error", new { Error = away.Message });
        }
    }

    public void Leave(RpcClient client)
    {
        if (client.Login is { } login)
            _clients.Remove(login.Wallet.Name, client);
    }

    public Task NotifyAsync(Asset? asset, IReadOnlyList<Recorded> events) =>
        asset is null ? HearSessionsAsync(events) : HearLedgerAsync(asset, events);

    private static void Update(RpcClient client, Action<SortedDictionary<string, object>> change)
    {
        lock (client.Balances)
        {
            change(client.Balances);
            client.Notify("bu", new { BalanceUpdates = client.Balances.Values });
        }
    }

    /// <summary>As the wallet's own line saw it, so a payer's amount has the fees in it.</summary>
    private static Movement? TransferOf(Event happened, string wallet)
    {
        var (payer, payee) = happened switch
        {
            WalletMoved { Movement: { Kind: MovementKind.Transfer } movement } => (movement.From, movement.To),
            PaymentBooked { Paths: [var path, ..] } => (path.Accounts[0], path.Accounts[^1]),
            LegsEnded ended => (ended.Payer, ended.Payee),
            _ => (null, null),
        };
        var crossed = ((MoneyEvent)happened)
            .Moved()
            .Where(hop => hop.From == wallet || hop.To == wallet)
            .Select(hop => (Balance)hop.Amount);
        return payer is null || payee is null
            ? null
            : new Movement(MovementKind.Transfer, payer, payee, Amount.Clamp(Balance.Sum(crossed)));
    }

    private static DateTimeOffset TimeOf(Event happened) =>
        happened switch
        {
            WalletMoved e => e.At,
            PaymentBooked e => e.At,
            _ => ((LegsEnded)happened).At,
        };

    private IEnumerable<RpcClient> ClientsOf(string wallet) =>
        _clients.Of(wallet).Where(client => client.Login!.Key.ExpiresAt > DateTimeOffset.UtcNow);

    private void Notify(string wallet, string method, object content)
    {
        foreach (var client in ClientsOf(wallet))
            client.Notify(method, content);
    }

    private async Task HearLedgerAsync(Asset asset, IReadOnlyList<Recorded> events)
    {
        var touched = (
            from recorded in events
            from wallet in (recorded.Event as MoneyEvent)
                ?.Moved()
                .SelectMany(hop => new[] { hop.From, hop.To })
                .Distinct()
                ?? []
            where !_clients.Of(wallet).IsEmpty
            select (Wallet: wallet, Recorded: recorded, Transfer: TransferOf(recorded.Event, wallet))
        ).ToList();
        var transfers = touched.FindAll(one => one.Transfer is not null);
        var views = await ledger.ViewAsync(
            transfers.ConvertAll(one =>
                (
                    asset,
                    new WalletTransaction(asset.Code, one.Recorded.Version, one.Transfer!, TimeOf(one.Recorded.Event))
                )
            )
        );
        foreach (var own in transfers.Zip(views).GroupBy(pair => pair.First.Wallet, pair => pair.Second))
            Notify(own.Key, "tr", new { Transactions = own.ToList() });
        foreach (
            var channel in events
                .Select(recorded => (recorded.Event as WalletChannelChanged)?.Channel)
                .OfType<WalletChannel>()
        )
        {
            Notify(channel.Terms.Wallet, "cu", RpcViews.Channel(channel));
        }
        if (touched.Select(one => one.Wallet).Distinct().ToList() is not { Count: > 0 } changed)
            return;
        foreach (
            var (wallet, funds) in changed.Zip(
                (await calls.AskAsync(asset.At(Service.Accounting), new GetWalletFunds(changed)).Surely()).Items
            )
        )
        {
            foreach (var client in ClientsOf(wallet))
                Update(client, known => known[asset.Code] = RpcViews.Balance(asset, funds!.Owed));
        }
    }

    private async Task HearSessionsAsync(IReadOnlyList<Recorded> events)
    {
        foreach (var (wallet, address) in events.Select(recorded => recorded.Event).OfType<SessionKeyRevoked>())
        {
            // The key may have been delegated anew since.
            foreach (var client in _clients.Of(wallet).Where(client => client.Login!.Key.Address == address))
            {
                if (
                    (await calls.AskAsync(Address.Wallets, new CheckLogin(client.Login!.TokenHash))).Problem is not null
                )
                {
                    _clients.Remove(wallet, client);
                }
            }
        }

        var assets = await resolver.AssetsAsync();
        foreach (
            var session in events
                .Select(recorded => (recorded.Event as AppSessionChanged)?.Session)
                .OfType<AppSession>()
        )
        {
            var allocations = session.Stakes.Select(stake => new
            {
                Participant = Signatures.Checksummed(stake.Wallet),
                Asset = RpcViews.Symbol(stake.Asset.Name),
                Amount = RpcViews.Money(stake.Amount, assets[stake.Asset.Number - 1]),
            });
            foreach (var wallet in session.Definition.Participants)
            {
                Notify(
                    wallet,
                    "asu",
                    new { AppSession = RpcViews.Session(session), ParticipantAllocations = allocations }
                );
            }
        }
    }
}
