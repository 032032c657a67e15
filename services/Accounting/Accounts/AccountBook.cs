namespace Tallyway.Accounting.Accounts;

/// <summary>The hub's accounts in the order of their creation, found by name, id, address or token.</summary>
internal sealed class AccountBook
{
    private readonly List<Account> _accounts = [];
    private readonly Dictionary<string, int> _byName = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, int> _byAddress = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, int> _byDisplayName = [];
    private readonly Dictionary<Guid, int> _byId = [];
    private readonly Dictionary<string, string> _nameByToken = [];
    private readonly Dictionary<string, string> _tokenByName = [];

    public IReadOnlyList<Account> All => _accounts;

    public int Wallets { get; private set; }

    public IReadOnlyDictionary<string, string> TokenHashes => _tokenByName;

    public Account this[string name] => _accounts[_byName[name]];

    /// <summary>The present one and those before it.</summary>
    public static IEnumerable<string> DisplayNamesOf(Account account) =>
        account.DisplayName is { } present ? [.. account.FormerDisplayNames ?? [], present] : [];

    public static Account Renamed(Account account, string displayName)
    {
        var former = DisplayNamesOf(account)
            .Where(other => DisplayNames.Fold(other) != DisplayNames.Fold(displayName))
            .ToList();
        return account with { DisplayName = displayName, FormerDisplayNames = former.Count > 0 ? former : null };
    }

    /// <summary>No name looks like an id or an address, so a reference has one meaning.</summary>
    public Account? Find(string reference)
    {
        if (_byName.TryGetValue(reference, out var index) || _byAddress.TryGetValue(reference, out index))
            return _accounts[index];
        return Rules.IsId(reference, out var id) && _byId.TryGetValue(id, out index) ? _accounts[index] : null;
    }

    /// <summary>For what a person has written. Other hubs know an account by its name alone.</summary>
    public Account? FindByAnyName(string reference)
    {
        if (Find(reference) is { } account)
            return account;
        if (reference.Length > Limits.MemoLength)
            return null;

        var folded = DisplayNames.Fold(reference);
        return _byDisplayName.TryGetValue(folded, out var index) || _byName.TryGetValue(folded, out index)
            ? _accounts[index]
            : null;
    }

    public AccountList List(ListAccounts list)
    {
        var page = new List<Account>();
        var next = list.After;
        var wanted = DisplayNames.Fold(list.Search ?? "");
        for (; next < _accounts.Count && page.Count < list.Limit; next++)
        {
            if (HasInAName(_accounts[next], wanted))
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
        foreach (var displayName in DisplayNamesOf(account))
            _byDisplayName[DisplayNames.Fold(displayName)] = _accounts.Count;
        _accounts.Add(account);
    }

    public void SetDisplayName(string name, string displayName)
    {
        _accounts[_byName[name]] = Renamed(this[name], displayName);
        _byDisplayName[DisplayNames.Fold(displayName)] = _byName[name];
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

    private static bool HasInAName(Account account, string folded)
    {
        if (account.Name.Contains(folded, StringComparison.OrdinalIgnoreCase))
            return true;
        return account.DisplayName is { } shown && DisplayNames.Fold(shown).Contains(folded, StringComparison.Ordinal);
    }
}
