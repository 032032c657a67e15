namespace Tallyway.Payments.Wallets;

/// <summary>Logins, and the keys that wallets have delegated to.</summary>
internal sealed class SessionKeys
{
    private const int MaxChallenges = 100_000;
    private const int TokensPerKey = 4;

    private static readonly TimeSpan ChallengeLife = TimeSpan.FromMinutes(5);
    private static readonly string[] Permissions = ["transfer", "app.create", "app.submit", "ledger.readonly"];

    private readonly Dictionary<string, List<SessionKey>> _byWallet = [];
    private readonly Dictionary<string, string> _walletByToken = [];
    private readonly HashSet<string> _disabled = [];

    // A restart forgets these, which costs a wallet one more login.
    private readonly Dictionary<Guid, DateTimeOffset> _challenges = [];
    private readonly Queue<Guid> _challengeOrder = [];

    /// <summary>What a key's spending takes off its allowances. The wallet's own signature, which is a null key, has none.</summary>
    public static Result<List<Charge>> Charges(SessionKey? key, IEnumerable<Stake> spent)
    {
        var charges = new List<Charge>();
        foreach (var (_, asset, amount) in key is null ? [] : spent)
        {
            var left = key!.Allowances.FirstOrDefault(allowance => allowance.Asset == asset.Name) is { } found
                ? Amount.Clamp((Balance)found.Limit - found.Used)
                : Amount.Zero;
            if (amount > left)
            {
                return new Problem(
                    ProblemCode.AllowanceExceeded,
                    $"Operation denied: insufficient session key allowance: {amount} base units of {asset.Name} required, {left} available."
                );
            }
            charges.Add(new Charge(key.Wallet, key.Address, asset.Name, amount));
        }

        return charges;
    }

    public IEnumerable<SessionKey> Of(string wallet, DateTimeOffset now) =>
        (_byWallet.GetValueOrDefault(wallet) ?? []).Where(key => key.ExpiresAt > now);

    public Decision Note(Guid challenge, DateTimeOffset now)
    {
        while (
            _challengeOrder.TryPeek(out var oldest)
            && (_challengeOrder.Count >= MaxChallenges || _challenges.GetValueOrDefault(oldest) < now)
        )
        {
            _challenges.Remove(_challengeOrder.Dequeue());
        }
        _challenges[challenge] = now + ChallengeLife;
        _challengeOrder.Enqueue(challenge);
        return Decision.Reply(new Done());
    }

    /// <summary>A key that logs in again takes its new terms, and keeps what it has used.</summary>
    public Decision LogIn(LogIn login, DateTimeOffset now)
    {
        if (!_challenges.Remove(login.Challenge, out var expiry) || expiry < now)
        {
            return Decision.Refuse(
                ProblemCode.Unauthorized,
                "This challenge is unknown, used or more than 5 minutes old. Ask for a new one."
            );
        }
        var (key, live) = (login.Key, Of(login.Key.Wallet, now).ToList());
        var known = live.Find(other => other.Address == key.Address);
        var granted = new SessionKeyGranted(
            key with
            {
                Allowances =
                [
                    .. key.Allowances.Select(next =>
                        next with
                        {
                            Used = known?.Allowances.FirstOrDefault(old => old.Asset == next.Asset)?.Used
                                ?? Amount.Zero,
                        }
                    ),
                ],
                CreatedAt = known?.CreatedAt ?? now,
                TokenHashes = [.. (known?.TokenHashes ?? []).Concat(key.TokenHashes).TakeLast(TokensPerKey)],
            }
        );
        var dropped = (_byWallet.GetValueOrDefault(key.Wallet) ?? [])
            .Except(live)
            .Concat(known is null ? live.SkipLast(Limits.SessionKeysPerWallet - 1) : []);
        return Decision
            .Record([.. dropped.Select(old => new SessionKeyRevoked(old.Wallet, old.Address)), granted])
            .AndReply(granted);
    }

    public Result<SessionKey> FindLogin(string tokenHash, DateTimeOffset now) =>
        Of(_walletByToken.GetValueOrDefault(tokenHash, ""), now)
            .FirstOrDefault(key => key.TokenHashes.Contains(tokenHash))
            is { } key
            ? key
            : new Problem(
                ProblemCode.Unauthorized,
                "This login has expired, was revoked, or is not known here. Log in again."
            );

    /// <summary>A key can revoke itself. Were it able to revoke others, a stolen one could lock the wallet's applications out.</summary>
    public Result<Decision> Revoke(RevokeSessionKey revoke, DateTimeOffset now)
    {
        if (!Of(revoke.Wallet, now).Any(key => key.Address == revoke.Address))
            return new Problem(ProblemCode.NotFound, $"{revoke.Address} is not a live session key of this wallet.");
        if (revoke.Signers is { } signers && !signers.Contains(revoke.Wallet) && !signers.Contains(revoke.Address))
            return new Problem(ProblemCode.Forbidden, "A session key is revoked by its wallet or by itself.");
        var revoked = new SessionKeyRevoked(revoke.Wallet, revoke.Address);
        return Decision.Record(revoked).AndReply(revoked);
    }

    /// <summary>The wallets that have signed, each with the key that did so, or null for its own. No signer counts for two.</summary>
    /// <param name="wallets">Anyone can name another's key as its own, so the one that would lose most by that comes first.</param>
    public Dictionary<string, SessionKey?> SignersOf(
        IReadOnlyList<string> wallets,
        IReadOnlyList<string> signers,
        WalletAction action,
        Func<SessionKey, bool> fits,
        DateTimeOffset now
    )
    {
        var signed = wallets
            .Intersect(signers)
            .Where(wallet => !_disabled.Contains(wallet))
            .ToDictionary(wallet => wallet, SessionKey? (_) => null);
        var unused = signers.Except(wallets).ToHashSet();
        foreach (var wallet in wallets.Where(wallet => !signed.ContainsKey(wallet) && !_disabled.Contains(wallet)))
        {
            if (
                Of(wallet, now)
                    .FirstOrDefault(key => unused.Contains(key.Address) && Allows(key.Scope, action) && fits(key))
                    is { } key
                && unused.Remove(key.Address)
            )
            {
                signed[wallet] = key;
            }
        }

        return signed;
    }

    public void Spend(IEnumerable<Charge> charges, bool refund)
    {
        foreach (var (wallet, address, asset, amount) in charges)
        {
            if (
                _byWallet.GetValueOrDefault(wallet) is { } keys
                && keys.FindIndex(key => key.Address == address) is >= 0 and var place
            )
            {
                keys[place] = keys[place] with
                {
                    Allowances =
                    [
                        .. keys[place]
                            .Allowances.Select(old =>
                                old.Asset != asset
                                    ? old
                                    : old with
                                    {
                                        Used = Amount.Clamp(old.Used + (refund ? -amount : amount)),
                                    }
                            ),
                    ],
                };
            }
        }
    }

    public void Apply(Event happened)
    {
        if (happened is AccountStatusNoted noted)
            _ = noted.Disabled ? _disabled.Add(noted.Account) : _disabled.Remove(noted.Account);
        if (happened is SessionKeyRevoked revoked)
            Remove(revoked.Wallet, revoked.Address);
        if (happened is not SessionKeyGranted { Key: var key })
            return;
        Remove(key.Wallet, key.Address);
        (_byWallet.GetValueOrDefault(key.Wallet) ?? (_byWallet[key.Wallet] = [])).Add(key);
        foreach (var token in key.TokenHashes)
            _walletByToken[token] = key.Wallet;
    }

    /// <summary>Events that rebuild it.</summary>
    public IEnumerable<Event> Copy() =>
        [
            .. _byWallet.Values.SelectMany(keys => keys).Select(key => new SessionKeyGranted(key)),
            .. _disabled.Select(wallet => new AccountStatusNoted(wallet, Disabled: true)),
        ];

    /// <summary>ClearNode's clients put any label there. A scope limits a key once it names a permission.</summary>
    private static bool Allows(string scope, WalletAction action) =>
        scope.Split([',', ' ']).Intersect(Permissions).ToList() is var named
        && (
            named.Count == 0
            || named.Contains(
                action switch
                {
                    WalletAction.Transfer => "transfer",
                    WalletAction.AppCreate => "app.create",
                    _ => "app.submit",
                }
            )
        );

    private void Remove(string wallet, string address)
    {
        if (_byWallet.GetValueOrDefault(wallet)?.Find(key => key.Address == address) is not { } old)
            return;
        _byWallet[wallet].Remove(old);
        foreach (var token in old.TokenHashes)
            _walletByToken.Remove(token);
    }
}
