namespace Tallyway.Payments.Wallets;

/// <summary>
/// A wallet logs in by signing a challenge, which delegates to a session key until that is revoked or expires.
/// </summary>
internal sealed class Logins(SessionKeys keys)
{
    private const int MaxChallenges = 100_000;
    private const int TokensPerKey = 4;

    private static readonly TimeSpan ChallengeLife = TimeSpan.FromMinutes(5);

    // A restart forgets these, which costs a wallet one more login.
    private readonly Dictionary<Guid, DateTimeOffset> _expiries = [];
    private readonly Queue<Guid> _oldestFirst = [];

    public Decision NoteChallenge(Guid challenge, DateTimeOffset now)
    {
        while (_oldestFirst.TryPeek(out var oldest) && MustForget(oldest, now))
            _expiries.Remove(_oldestFirst.Dequeue());

        _expiries[challenge] = now + ChallengeLife;
        _oldestFirst.Enqueue(challenge);
        return Decision.Reply(new Done());
    }

    public Decision LogIn(LogIn login, DateTimeOffset now)
    {
        // A challenge works once, so that a signature on it cannot be replayed.
        if (!_expiries.Remove(login.Challenge, out var expiry) || expiry < now)
        {
            return Decision.Refuse(
                ProblemCode.Unauthorized,
                "This challenge is unknown, used or more than 5 minutes old. Ask for a new one."
            );
        }

        var wallet = login.Key.Wallet;
        var live = keys.LiveOf(wallet, now).ToList();
        var known = live.Find(key => key.Address == login.Key.Address);

        var expired = keys.AllOf(wallet).Except(live);
        var crowdedOut = known is null ? live.SkipLast(Limits.SessionKeysPerWallet - 1) : [];
        var revoked = expired.Concat(crowdedOut).Select(key => new SessionKeyRevoked(key.Wallet, key.Address));

        var granted = new SessionKeyGranted(Renewed(login.Key, known, now));
        return Decision.Record([.. revoked, granted]).AndReply(granted);
    }

    public Result<SessionKey> Find(string tokenHash, DateTimeOffset now)
    {
        if (keys.FindByToken(tokenHash, now) is { } key)
            return key;
        return new Problem(
            ProblemCode.Unauthorized,
            "This login has expired, was revoked, or is not known here. Log in again."
        );
    }

    public Decision Check(string tokenHash, DateTimeOffset now) =>
        Find(tokenHash, now).IsRefused(out var key, out var problem)
            ? problem
            : Decision.Reply(new SessionKeyGranted(key));

    public Result<Decision> Revoke(RevokeSessionKey revoke, DateTimeOffset now)
    {
        if (!keys.LiveOf(revoke.Wallet, now).Any(key => key.Address == revoke.Address))
            return new Problem(ProblemCode.NotFound, $"{revoke.Address} is not a live session key of this wallet.");

        // If a key could revoke others, a stolen one could lock the wallet's applications out.
        if (revoke.Signers is { } signers && !signers.Contains(revoke.Wallet) && !signers.Contains(revoke.Address))
            return new Problem(ProblemCode.Forbidden, "A session key is revoked by its wallet or by itself.");

        var revoked = new SessionKeyRevoked(revoke.Wallet, revoke.Address);
        return Decision.Record(revoked).AndReply(revoked);
    }

    /// <summary>
    /// A key that logs in again takes its new terms. It keeps what it has used, or no allowance would bind.
    /// </summary>
    private static SessionKey Renewed(SessionKey asked, SessionKey? known, DateTimeOffset now)
    {
        var allowances = asked.Allowances.Select(allowance =>
            allowance with
            {
                Used = Allowances.Find(known, allowance.Asset)?.Used ?? Amount.Zero,
            }
        );
        var tokens = (known?.TokenHashes ?? []).Concat(asked.TokenHashes).TakeLast(TokensPerKey);
        return asked with
        {
            Allowances = [.. allowances],
            CreatedAt = known?.CreatedAt ?? now,
            TokenHashes = [.. tokens],
        };
    }

    private bool MustForget(Guid challenge, DateTimeOffset now) =>
        _oldestFirst.Count >= MaxChallenges || _expiries.GetValueOrDefault(challenge) < now;
}
