namespace Tallyway.Accounting.Accounts;

/// <summary>The hub's accounts in the order of their creation, found by name, id, address or token.</summary>
internal sealed class Roster
{
    private readonly List<Account> _accounts = [];
    private readonly Dictionary<string, int> _byName = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, int> _byAddress = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<Guid, int> _byId = [];
    private readonly Dictionary<string, string> _nameByToken = [];
    private readonly Dictionary<string, string> _tokenByName = [];

    public IReadOnlyList<Account> Accounts => _accounts;

    public int Wallets { get; private set; }

    public IReadOnlyDictionary<string, string> TokenHashes => _tokenByName;

    /// <summary>No name looks like an id or an address, so a reference has one meaning.</summary>
    public Account? Find(string reference) =>
        _byName.TryGetValue(reference, out var index)
        || _byAddress.TryGetValue(reference, out index)
        || (Rules.IsId(reference, out var id) && _byId.TryGetValue(id, out index))
            ? _accounts[index]
            : null;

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
            (_byAddress[Account.OfTag(tag)], Wallets) = (_accounts.Count, Wallets + 1);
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
        _accounts[_byName[name]] = _accounts[_byName[name]] with { Disabled = disabled };

    public void SetToken(string name, string tokenHash)
    {
        if (_tokenByName.TryGetValue(name, out var old))
            _nameByToken.Remove(old);
        _tokenByName[name] = tokenHash;
        _nameByToken[tokenHash] = name;
    }
}
