using Tallyway.Accounting.Ledgers;

namespace Tallyway.Accounting.Accounts;

/// <summary>Who and what exists on the hub: accounts, their tokens, and assets.</summary>
internal sealed class Registry : Core, ISnapshotted
{
    private const int AccountsPerEvent = 100;

    private readonly Roster _roster = new();
    private readonly List<Asset> _assets = [];
    private readonly ContactBook _contacts = new();
    private readonly HubProfile _hub;
    private readonly HubBook _hubs;
    private readonly GeoBook _geo;

    public Registry(HubProfile hub)
    {
        (_hub, _hubs) = (hub, new HubBook(hub.Name));
        _geo = new GeoBook(_roster, Find);
    }

    public int SnapshotFormat => 1;

    public override Decision Decide(Message message, DateTimeOffset now) =>
        message switch
        {
            CreateAsset create => CreateAsset(create, now),
            CreateAccount create => CreateAccount(create, now),
            EnsureAccounts ensure => EnsureAccounts(ensure, now),
            OpenWallets open => new WalletBook(_roster, _hub).Open(
                open,
                name => NewAccount(name, open.Nonce, now),
                now
            ),
            SetDisabled set => Change(set.Name, new AccountStatusChanged(set.Name, set.Disabled, now), account =>
                new(account with { Disabled = set.Disabled })
            ),
            RotateToken rotate => Change(rotate.Name, new TokenIssued(rotate.Name, rotate.TokenHash, now), account =>
                new(account, rotate.TokenHash)
            ),
            Authenticate token => Authenticate(token.TokenHash),
            Resolve resolve => Resolve(resolve),
            ListAccounts list => List(list),
            AddGeoAddresses add => _geo.AddAddresses(add),
            NumberContractors number => _geo.Number(number),
            LearnGeoAddresses learn => _geo.Learn(learn.Addresses),
            SetContact set => _contacts.Set(set),
            ListContacts list => _contacts.List(list.Account),
            AddPeer add => _hubs.Add(add),
            RemovePeer remove => _hubs.Remove(remove.Peer),
            PinHub pin => _hubs.Pin(pin),
            GetHubKey get => _hubs.KeyOf(get.Name),
            ResolvePeerLine introduce => ResolvePeerLine(introduce),
            PaySecondLeg pay => Relay(pay.Swap),
            Tick => WakeAssets(_assets),
            _ => throw Unexpected(message),
        };

    public override Decision Repeat(Message message, Message answer) =>
        Decision.Reply(
            answer is AccountAnswer first ? first with { Account = _roster.Find(first.Account.Name)! } : answer
        );

    public override void Apply(Event happened)
    {
        switch (happened)
        {
            case AssetCreated created:
                _assets.Add(created.Asset);
                break;
            case AccountsCreated created:
                foreach (var account in created.Accounts)
                    _roster.Add(account);
                break;
            case TokenIssued issued:
                _roster.SetToken(issued.Name, issued.TokenHash);
                break;
            case AccountStatusChanged changed:
                _roster.SetDisabled(changed.Name, changed.Disabled);
                break;
            case GeoAddressesAdded added:
                _roster.AddGeoAddresses(added.Account, added.Addresses);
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
            [.. _assets],
            [.. _roster.Accounts],
            _roster.TokenHashes.ToDictionary(),
            [.. _geo.Copy(), .. _hubs.Copy(), .. _contacts.Copy()]
        );

    public void Restore(SavedState saved)
    {
        var state = saved.Read<State>();
        _assets.AddRange(state.Assets);
        state.Accounts.ForEach(_roster.Add);
        state.Others.ForEach(Apply);
        foreach (var (name, hash) in state.TokenHashes)
            _roster.SetToken(name, hash);
    }

    /// <summary>Only the registry knows which assets exist, so it is what starts their partitions after a restart or a handover.</summary>
    private Decision WakeAssets(IEnumerable<Asset> assets) =>
        new()
        {
            Sends =
            [
                .. from asset in assets
                from service in Enum.GetValues<Service>()
                where
                    service is not (Service.Transport or Service.ChainWatcher)
                    && (service != Service.Channels || _hub.Chains.Count > 0)
                select new Send(
                    asset.At(service),
                    service == Service.Routing && asset.AutoClear ? new FindCircles() : new Wake()
                ),
            ],
        };

    private Decision CreateAsset(CreateAsset create, DateTimeOffset now)
    {
        if (Rules.CheckAssetCode(create.Code) is { } badCode)
            return badCode;
        if (create.Decimals < 0 || create.Decimals > Limits.Decimals)
        {
            return Decision.Refuse(
                ProblemCode.InvalidRequest,
                $"An asset has 0 to {Limits.Decimals} decimals, not {create.Decimals}."
            );
        }
        if (FindAsset(create.Code) is { } taken)
        {
            return Decision.Refuse(
                ProblemCode.AssetExists,
                $"The asset {taken.Code} exists already, with {taken.Decimals} decimals."
            );
        }
        if (create.GeoEquivalent is { } equivalent && FindAsset(Asset.OfEquivalent(equivalent)) is { } other)
        {
            return Decision.Refuse(
                ProblemCode.AssetExists,
                $"The GEO equivalent {equivalent} is the asset {other.Code} already."
            );
        }
        if (_assets.Count >= Limits.Assets)
            return Decision.Refuse(ProblemCode.LimitReached, $"A hub has at most {Limits.Assets} assets.");

        var asset = new Asset(
            _assets.Count + 1,
            create.Code.ToUpperInvariant(),
            create.Decimals,
            create.AutoClear,
            create.GeoEquivalent
        );
        return WakeAssets([asset]) with { Events = [new AssetCreated(asset, now)], Answer = new AssetAnswer(asset) };
    }

    private Decision CreateAccount(CreateAccount create, DateTimeOffset now)
    {
        if (CheckNew([create.Name]) is { } problem)
            return problem;
        if (_roster.Find(create.Name) is { } taken)
        {
            return Decision.Refuse(
                ProblemCode.AccountExists,
                $"The account '{taken.Name}' exists already. Names are compared without case."
            );
        }

        var account = NewAccount(create.Name, create.Nonce, now, create.SealedKey);
        if (_roster.Find(account.Address) is { } owner)
        {
            return Decision.Refuse(
                ProblemCode.AccountExists,
                $"This key belongs to the account '{owner.Name}' already."
            );
        }
        return Decision
            .Record(new AccountsCreated([account]), new TokenIssued(account.Name, create.TokenHash, now))
            .AndReply(new AccountAnswer(account, create.TokenHash));
    }

    private Decision EnsureAccounts(EnsureAccounts ensure, DateTimeOffset now)
    {
        var missing = ensure
            .Names.Where(name => _roster.Find(name) is null)
            .Distinct(StringComparer.OrdinalIgnoreCase)
            .ToList();
        if (CheckNew(missing) is { } problem)
            return problem;
        var created = missing.Select(name => NewAccount(name, ensure.Nonce, now)).Chunk(AccountsPerEvent);
        return Decision
            .Record([.. created.Select(accounts => new AccountsCreated(accounts))])
            .AndReply(new Counted(missing.Count));
    }

    private Problem? CheckNew(List<string> names) =>
        _roster.Accounts.Count + names.Count > Limits.Accounts
            ? new Problem(ProblemCode.LimitReached, $"A hub has at most {Limits.Accounts} accounts.")
        : names.Find(name => name != House.Name && House.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            is { } taken
            ? new Problem(
                ProblemCode.AccountExists,
                $"'{taken}' would be mistaken for '{House.Name}', the hub's own account."
            )
        : names.Select(Rules.CheckName).FirstOrDefault(problem => problem is not null);

    private Account NewAccount(string name, Guid nonce, DateTimeOffset now, string? sealedKey = null)
    {
        var id = Wire.IdOf("account", nonce.ToString(), name);
        return new Account(id, name, Signatures.AddressOf(_hub.Keys.SecretOf(new AccountKey(id, sealedKey))), now)
        {
            SealedKey = sealedKey,
        };
    }

    private Decision Change(string name, Event change, Func<Account, AccountAnswer> answer) =>
        _roster.Find(name) is { } account && account.Name == name
            ? Decision.Record(change).AndReply(answer(account))
            : Decision.Refuse(ProblemCode.AccountNotFound, $"There is no account {Rules.Quote(name)}.");

    private Decision Authenticate(string tokenHash) =>
        _roster.FindByToken(tokenHash) switch
        {
            null => Decision.Refuse(
                ProblemCode.Unauthorized,
                "This token is not known here. It may have been rotated, or belong to another hub."
            ),
            { Disabled: true } account => Decision.Refuse(
                ProblemCode.Unauthorized,
                $"The account '{account.Name}' is disabled."
            ),
            var account => Decision.Reply(new AccountAnswer(account)),
        };

    private Decision Resolve(Resolve resolve)
    {
        var asset = resolve.Asset is null ? null : FindAsset(resolve.Asset);
        if (resolve.Asset is not null && asset is null)
            return Decision.Refuse(ProblemCode.AssetNotFound, $"There is no asset {Rules.Quote(resolve.Asset)}.");
        return Decision.Reply(new Resolved([.. resolve.Accounts.Select(Find)], asset is null ? [.. _assets] : [asset]));
    }

    /// <summary>An account of this hub, or one of another hub by <c>name@hub</c> or by its GEO address.</summary>
    private Account? Find(string reference) =>
        _roster.Find(reference)
        ?? (
            _hubs.FindRemote(_geo.RemoteOwnerOf(reference) ?? reference) is { } remote
                ? remote with
                {
                    GeoAddresses = _geo.RemoteAddressesOf(remote.Name),
                }
                : null
        );

    private Decision ResolvePeerLine(ResolvePeerLine introduce) =>
        _roster.Find(introduce.Account) is { } account && FindAsset(introduce.Ledger.Partition.Name) is { } asset
            ? Decision.None.AndSend(introduce.Ledger, new PeerLineResolved(account, asset, introduce.Mail))
            : Decision.None;

    /// <summary>It never refuses: only the payment's own stored outcome may end the swap.</summary>
    private Decision Relay(SwapBegun swap)
    {
        var (invoice, key) = (
            swap.Invoice,
            new CommandKey(
                Wire.IdOf(
                    "swap",
                    swap.Leg.Ledger.Partition.Name,
                    $"{swap.Leg.Group}",
                    $"{swap.Leg.NotAfter}",
                    swap.Invoice.Hash
                ),
                Guid.Empty
            )
        );
        var payee =
            invoice.To.Split('@') is [var name, var hub] && hub == _hub.Name
                ? _roster.Find(name)?.Name ?? name
                : invoice.To;
        var send = new SendPayment(key, null, swap.Maker, payee, invoice.Amount, invoice.Memo)
        {
            MaxFee = swap.Budget - invoice.Amount,
            Invoice = invoice,
            SecondLeg = swap.Leg,
        };
        return Decision.None.AndSend(FindAsset(invoice.Asset.Code)!.At(Service.Payments), send);
    }

    private Decision List(ListAccounts list)
    {
        var (page, end) = (new List<Account>(), list.After);
        for (; end < _roster.Accounts.Count && page.Count < list.Limit; end++)
        {
            if (_roster.Accounts[end].Name.Contains(list.Search ?? "", StringComparison.OrdinalIgnoreCase))
                page.Add(_roster.Accounts[end]);
        }

        return Decision.Reply(new AccountList(page, end < _roster.Accounts.Count ? end : null));
    }

    private Asset? FindAsset(string code) =>
        _assets.Find(asset =>
            asset.Code.Equals(code, StringComparison.OrdinalIgnoreCase)
            || (asset.GeoEquivalent is { } equivalent && Asset.OfEquivalent(equivalent) == code)
        );

    private sealed record State(
        List<Asset> Assets,
        List<Account> Accounts,
        Dictionary<string, string> TokenHashes,
        List<Event> Others
    );
}
