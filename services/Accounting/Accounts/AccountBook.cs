namespace Tallyway.Accounting.Accounts;

/// <summary>The hub's accounts in the order of their creation, found by name, id, address or token.</summary>
internal sealed class AccountBook
{
    private readonly List<Account> _accounts = [];
    private readonly Dictionary<string, int> _byName = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, int> _byAddress = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<Guid, int> _byId = [];
    private readonly Dictionary<string, string> _nameByToken = [];
    private readonly Dictionary<string, string> _tokenByName = [];

    public IReadOnlyList<Account> All => _accounts;

    public int Wallets { get; private set; }

    public IReadOnlyDictionary<string, string> TokenHashes => _tokenByName;

    public Account this[string name] => _accounts[_byName[name]];

    /// <summary>No name looks like an id or an address, so a reference has one meaning.</summary>
    public Account? Find(string reference)
    {
        if (_byName.TryGetValue(reference, out var index) || _byAddress.TryGetValue(reference, out index))
            return _accounts[index];
        return Rules.IsId(reference, out var id) && _byId.TryGetValue(id, out index) ? _accounts[index] : null;
    }

    public AccountList List(ListAccounts list)
    {
        var page = new List<Account>();
        var next = list.After;
        for (; next < _accounts.Count && page.Count < list.Limit; next++)
        {
            if (_accounts[next].Name.Contains(list.Search ?? "", StringComparison.OrdinalIgnoreCase))
                page.Add(_accounts[next]);
        }
        return new AccountList(page, next < _accounts.Count ? next : null);
    }

    public Account? FindByToken(string tokenHash) =>
        _nameByToken.TryGetValue(tokenHash, out var name) ? Find(name) : null;

    public void Add(Account account)
    {
        _byName.Add(account.Name, _accounts.Count);
        _byAddress.Add(account.Address, _accounts.Count);
        _byId.Add(account.Id, _accounts.Count);
        foreach (var address in account.GeoAddresses ?? [])
            _byAddress.Add(address, _accounts.Count);
        if (account.Tag is { } tag)
        {
            _byAddress[Account.OfTag(tag)] = _accounts.Count;
            Wallets++;
        }
        _accounts.Add(account);
    }

    public void AddGeoAddresses(string name, IReadOnlyList<string> addresses)
    {
        var index = _byName[name];
        _accounts[index] = _accounts[index] with
        {
            GeoAddresses = [.. _accounts[index].GeoAddresses ?? [], .. addresses],
        };
        foreach (var address in addresses)
            _byAddress.Add(address, index);
    }

    public void SetDisabled(string name, bool disabled) =>
        _accounts[_byName[name]] = this[name] with { Disabled = disabled };

    public void SetToken(string name, string tokenHash)
    {
        if (_tokenByName.TryGetValue(name, out var old))
            _nameByToken.Remove(old);
        _tokenByName[name] = tokenHash;
        _nameByToken[tokenHash] = name;
    }
}
