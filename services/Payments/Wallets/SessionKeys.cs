namespace Tallyway.Payments.Wallets;

/// <summary>The keys that wallets have delegated to, and whose signature each of them stands for.</summary>
internal sealed class SessionKeys
{
    private static readonly string[] Permissions = ["transfer", "app.create", "app.submit", "ledger.readonly"];

    private readonly Dictionary<string, List<SessionKey>> _byWallet = [];
    private readonly Dictionary<string, string> _walletByToken = [];
    private readonly HashSet<string> _disabled = [];

    public IReadOnlyList<SessionKey> AllOf(string wallet) => _byWallet.GetValueOrDefault(wallet) ?? [];

    public IEnumerable<SessionKey> LiveOf(string wallet, DateTimeOffset now) =>
        AllOf(wallet).Where(key => key.ExpiresAt > now);

    public SessionKey? FindByToken(string tokenHash, DateTimeOffset now) =>
        _walletByToken.TryGetValue(tokenHash, out var wallet)
            ? LiveOf(wallet, now).FirstOrDefault(key => key.TokenHashes.Contains(tokenHash))
            : null;

    /// <summary>The wallets that have signed, each with the key that did so, or null for its own signature.</summary>
    /// <param name="wallets">
    /// Anyone can name another's key as its own, so the one that would lose most by that is first.
    /// </param>
    public Dictionary<string, SessionKey?> SignersOf(
        IReadOnlyList<string> wallets,
        IReadOnlyList<string> signers,
        WalletAction action,
        Func<SessionKey, bool> mayUse,
        DateTimeOffset now
    )
    {
        var enabled = wallets.Where(wallet => !_disabled.Contains(wallet)).ToList();
        var signed = enabled.Intersect(signers).ToDictionary(wallet => wallet, SessionKey? (_) => null);

        // No signer counts for two wallets.
        var unused = signers.Except(wallets).ToHashSet();
        foreach (var wallet in enabled.Where(wallet => !signed.ContainsKey(wallet)))
        {
            var usable = LiveOf(wallet, now).Where(key => IsInScope(key, action) && mayUse(key));
            if (usable.FirstOrDefault(key => unused.Contains(key.Address)) is not { } key)
                continue;
            unused.Remove(key.Address);
            signed[wallet] = key;
        }
        return signed;
    }

    public void Charge(IEnumerable<Charge> charges)
    {
        foreach (var charge in charges)
            AddUsed(charge, charge.Amount);
    }

    public void Refund(IEnumerable<Charge> charges)
    {
        foreach (var charge in charges)
            AddUsed(charge, -charge.Amount);
    }

    public void Apply(Event happened)
    {
        switch (happened)
        {
            case AccountStatusNoted { Disabled: true } disabled:
                _disabled.Add(disabled.Account);
                break;
            case AccountStatusNoted enabled:
                _disabled.Remove(enabled.Account);
                break;
            case SessionKeyRevoked revoked:
                Remove(revoked.Wallet, revoked.Address);
                break;
            case SessionKeyGranted granted:
                Remove(granted.Key.Wallet, granted.Key.Address);
                Add(granted.Key);
                break;
        }
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() =>
        [
            .. _byWallet.Values.SelectMany(keys => keys).Select(key => new SessionKeyGranted(key)),
            .. _disabled.Select(wallet => new AccountStatusNoted(wallet, Disabled: true)),
        ];

    /// <summary>ClearNode's clients put any label there. A scope limits a key once it names a permission.</summary>
    private static bool IsInScope(SessionKey key, WalletAction action)
    {
        var named = key.Scope.Split([',', ' ']).Intersect(Permissions).ToList();
        var needed = action switch
        {
            WalletAction.Transfer => "transfer",
            WalletAction.AppCreate => "app.create",
            _ => "app.submit",
        };
        return named.Count == 0 || named.Contains(needed);
    }

    /// <summary>The key may have been revoked since it was charged.</summary>
    private void AddUsed(Charge charge, Balance more)
    {
        if (!_byWallet.TryGetValue(charge.Wallet, out var keys))
            return;
        var place = keys.FindIndex(key => key.Address == charge.Key);
        if (place >= 0)
            keys[place] = Allowances.WithUsed(keys[place], charge.Asset, more);
    }

    private void Add(SessionKey key)
    {
        _byWallet.TryAdd(key.Wallet, []);
        _byWallet[key.Wallet].Add(key);
        foreach (var token in key.TokenHashes)
            _walletByToken[token] = key.Wallet;
    }

    private void Remove(string wallet, string address)
    {
        if (AllOf(wallet).FirstOrDefault(key => key.Address == address) is not { } old)
            return;
        _byWallet[wallet].Remove(old);
        foreach (var token in old.TokenHashes)
            _walletByToken.Remove(token);
    }
}
