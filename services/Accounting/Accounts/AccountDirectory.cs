using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Accounts;

/// <summary>
/// The directory: who and what exists on the hub. It has accounts, their tokens, assets and other hubs.
/// </summary>
internal sealed class AccountDirectory : Core, ISnapshotted
{
    private readonly AccountBook _accounts = new();
    private readonly ContactBook _contacts = new();
    private readonly AssetBook _assets;
    private readonly HubBook _hubs;
    private readonly GeoBook _geo;
    private readonly HostedAccounts _hosted;
    private readonly WalletAccounts _wallets;
    private readonly HubProfile _hub;

    public AccountDirectory(HubProfile hub)
    {
        _hub = hub;
        _assets = new AssetBook(hub);
        _hubs = new HubBook(hub.Name);
        _geo = new GeoBook(_accounts, FindAnywhere);
        _hosted = new HostedAccounts(_accounts, hub);
        _wallets = new WalletAccounts(_accounts, _hosted, hub);
    }

    public int SnapshotFormat => 1;

    private HubIdentity Identity => new(_hub.Name, _hub.Keys.PublicKey, _hubs.HasMetPeers);

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            CreateAsset create => _assets.Create(create, now),
            CreateAccount create => _hosted.Create(create, now),
            EnsureAccounts ensure => _hosted.Ensure(ensure, now),
            CheckAccounts check => _hosted.Check(check),
            FindLookAlikes find => new AccountNames(_accounts).FindLookAlikes(find.Names),
            SetDisplayName set => _hosted.SetDisplayName(set, now),
            SetDisabled set => _hosted.SetDisabled(set, now),
            RotateToken rotate => _hosted.RotateToken(rotate, now),
            Authenticate token => _hosted.Authenticate(token.TokenHash),
            OpenWallets open => _wallets.Open(open, now),
            Resolve resolve => Resolve(resolve),
            ListAccounts list => Decision.Reply(_accounts.List(list) with { Hub = Identity }),
            AddGeoAddresses add => _geo.AddAddresses(add),
            NumberContractors number => _geo.Number(number),
            LearnGeoAddresses learn => _geo.Learn(learn.Addresses),
            SetContact set => _contacts.Set(set),
            ListContacts list => _contacts.List(list.Account),
            AddPeer add => _hubs.Add(add),
            RemovePeer remove => _hubs.Remove(remove.Peer),
            PinHub pin => _hubs.Pin(pin),
            GetHubKey get => _hubs.KeyOf(get.Name),
            ResolvePeerLine resolve => ResolvePeerLine(resolve),
            PaySecondLeg pay => PaySecondLeg(pay.Swap),
            Tick => _assets.WakeAll(),
            _ => throw Unexpected(message),
        };

    /// <summary>A repeated command is answered with the account as it is now.</summary>
    public override Decision Repeat(Message message, Message answer) =>
        Decision.Reply(answer is AccountAnswer first ? first with { Account = _accounts[first.Account.Name] } : answer);

    public override void Apply(Event happened)
    {
        switch (happened)
        {
            case AssetCreated created:
                _assets.Add(created.Asset);
                break;
            case AccountsCreated created:
                foreach (var account in created.Accounts)
                    _accounts.Add(account);
                break;
            case DisplayNameSet set:
                _accounts.SetDisplayName(set.Name, set.DisplayName);
                break;
            case TokenIssued issued:
                _accounts.SetToken(issued.Name, issued.TokenHash);
                break;
            case AccountStatusChanged changed:
                _accounts.SetDisabled(changed.Name, changed.Disabled);
                break;
            case GeoAddressesAdded added:
                _accounts.AddGeoAddresses(added.Account, added.Addresses);
                break;
            case GeoContractorsNumbered or GeoLineAwaited or GeoAddressesLearnt:
                _geo.Apply(happened);
                break;
            case HubPinned or PeerChanged:
                _hubs.Apply(happened);
                break;
            case ContactSet set:
                _contacts.Apply(set);
                break;
            default:
                throw Unexpected(happened);
        }
    }

    public object Snapshot() =>
        new State(
            [.. _assets.All],
            [.. _accounts.All],
            _accounts.TokenHashes.ToDictionary(),
            [.. _geo.Copy(), .. _hubs.Copy(), .. _contacts.Copy()]
        );

    public void Restore(SavedState saved)
    {
        var state = saved.Read<State>();
        foreach (var asset in state.Assets)
            _assets.Add(asset);
        foreach (var account in state.Accounts)
            _accounts.Add(account);
        foreach (var happened in state.Others)
            Apply(happened);
        foreach (var (name, hash) in state.TokenHashes)
            _accounts.SetToken(name, hash);
    }

    private Decision Resolve(Resolve resolve)
    {
        List<Account?> accounts =
        [
            .. resolve.Accounts.Select(reference => FindAnywhere(reference) ?? _accounts.FindByAnyName(reference)),
        ];
        if (resolve.Asset is null)
            return Decision.Reply(new Resolved(accounts, [.. _assets.All]));
        if (_assets.Find(resolve.Asset) is not { } asset)
            return Decision.Refuse(ProblemCode.AssetNotFound, $"There is no asset {Rules.Quote(resolve.Asset)}.");
        return Decision.Reply(new Resolved(accounts, [asset]));
    }

    /// <summary>An account of this hub, or one of another hub by <c>name@hub</c> or by its GEO address.</summary>
    private Account? FindAnywhere(string reference)
    {
        if (_accounts.Find(reference) is { } own)
            return own;
        if (_hubs.FindRemote(_geo.RemoteOwnerOf(reference) ?? reference) is not { } remote)
            return null;
        return remote with { GeoAddresses = _geo.RemoteAddressesOf(remote.Name) };
    }

    private Decision ResolvePeerLine(ResolvePeerLine resolve)
    {
        if (
            _accounts.Find(resolve.Account) is not { } account
            || _assets.Find(resolve.Ledger.Partition.Name) is not { } asset
        )
        {
            return Decision.None;
        }
        return Decision.None.AndSend(resolve.Ledger, new PeerLineResolved(account, asset, resolve.Mail));
    }

    /// <summary>
    /// Passes a maker's payment on to its asset. It never refuses: only the payment's outcome may end the swap.
    /// </summary>
    private Decision PaySecondLeg(SwapBegun swap)
    {
        // The ledger asks until it has the outcome. The key is the same each time, so the maker pays once.
        var invoice = swap.Invoice;
        var id = Wire.IdOf(
            "swap",
            swap.Leg.Ledger.Partition.Name,
            $"{swap.Leg.Group}",
            $"{swap.Leg.NotAfter}",
            invoice.Hash
        );
        var key = new CommandKey(id, Fingerprint: Guid.Empty);

        var payment = new SendPayment(
            key,
            CallerKey: null,
            swap.Maker,
            OwnNameOf(invoice.To),
            invoice.Amount,
            invoice.Memo
        )
        {
            MaxFee = swap.Budget - invoice.Amount,

            // The invoice of a payment that is only made again may have expired, or been lost with it.
            Invoice = swap.Leg.IsFromLostTime && !Names.IsRemote(OwnNameOf(invoice.To)) ? null : invoice,
            SecondLeg = swap.Leg,
        };

        // Only a swap from before a restore has no offer to vouch for its asset.
        if (_assets.Find(invoice.Asset.Code) is not { } asset)
            return Decision.None.AndSend(swap.Leg.Ledger, new SecondLegEnded(swap.Leg, Secret: null, Amount.Zero));
        return Decision.None.AndSend(asset.At(Service.Payments), payment);
    }

    private string OwnNameOf(string qualified)
    {
        if (qualified.Split('@') is not [var name, var hub] || hub != _hub.Name)
            return qualified;
        return _accounts.Find(name)?.Name ?? name;
    }

    private sealed record State(
        List<Asset> Assets,
        List<Account> Accounts,
        Dictionary<string, string> TokenHashes,
        List<Event> Others
    );
}
