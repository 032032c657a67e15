namespace Tallyway.Gateway.Wallets;

/// <summary>A wallet that has proved who it is.</summary>
internal sealed record WalletLogin(Account Wallet, SessionKey Key, string TokenHash);

/// <summary>Logs wallets in by signature, for HTTP and for the ClearNode RPC alike.</summary>
internal sealed class Logins(Calls calls, Resolver resolver)
{
    public const string TokenPrefix = "tlw_";

    public const int MaxLabelLength = 128;
    private const long LastSecond = 1L << 36;

    /// <summary>Whether a text can be an application's name or a scope.</summary>
    public static bool IsLabel(string text) => text.Length <= MaxLabelLength && !text.Any(char.IsControl);

    public async Task<string> ChallengeAsync()
    {
        var challenge = Guid.NewGuid();
        await calls.AskAsync(Address.Wallets, new NoteChallenge(challenge)).Surely();
        return $"{challenge}";
    }

    /// <summary>The policy's allowances in base units, or what is wrong with it.</summary>
    public async Task<Result<List<Allowance>>> CheckAsync(LoginPolicy policy)
    {
        if (!Rules.IsAddress(policy.Wallet) || !Rules.IsAddress(policy.SessionKey))
            return Invalid("The wallet and its session key are Ethereum addresses.");
        if (!IsLabel(policy.Application) || !IsLabel(policy.Scope))
        {
            return Invalid(
                $"An application and a scope have at most {MaxLabelLength} characters, and no control characters."
            );
        }
        if (policy.ExpiresAt <= DateTimeOffset.UtcNow.ToUnixTimeSeconds() || policy.ExpiresAt >= LastSecond)
            return Invalid("The expiry is a time to come, in Unix seconds.");
        var allowances = new List<Allowance>();
        foreach (var wanted in policy.Allowances)
        {
            if (wanted is null)
                return Invalid("An allowance cannot be null.");
            if ((await resolver.AssetAsync(wanted.Asset)).IsRefused(out var asset, out var problem))
                return problem;
            if (Units.ParseAmount(wanted.Amount, asset.Decimals).IsRefused(out var limit, out problem))
                return problem;
            if (allowances.Exists(other => other.Asset == asset.Code))
                return Invalid($"{asset.Code} has two allowances.");
            allowances.Add(new Allowance(asset.Code, limit, Amount.Zero));
        }

        return allowances;
    }

    public async Task<Result<(WalletLogin Login, string Token)>> LogInAsync(LoginPolicy policy, string? signature)
    {
        if ((await CheckAsync(policy)).IsRefused(out var allowances, out var problem))
            return problem;
        var address = policy.Wallet.ToLowerInvariant();
        if (
            !Rules.IsId(policy.Challenge, out var challenge)
            || Signatures.AddressThatSignedDigest(policy.Digest(), signature?.ToLowerInvariant()) != address
        )
        {
            return new Problem(
                ProblemCode.Unauthorized,
                "This is not the wallet's signature on the policy and its challenge."
            );
        }
        if ((await OpenAsync([address])).IsRefused(out var wallets, out problem))
            return problem;
        if (CheckEnabled(wallets[0]) is { } invalid)
            return invalid;
        var token = Tokens.New(TokenPrefix);
        var key = new SessionKey(
            address,
            policy.SessionKey.ToLowerInvariant(),
            policy.Application,
            policy.Scope,
            allowances,
            DateTimeOffset.FromUnixTimeSeconds(policy.ExpiresAt),
            default,
            [Tokens.Hash(token)]
        );
        return (await calls.AskAsync(Address.Wallets, new LogIn(challenge, key))).Map(granted =>
            (new WalletLogin(wallets[0], granted.Key, Tokens.Hash(token)), token)
        );
    }

    /// <summary>
    /// Asks every time, so that a revoked key or a disabled wallet is shut out at once on every replica.
    /// </summary>
    public async Task<Result<WalletLogin>> CheckAsync(string tokenHash)
    {
        if (
            (await calls.AskAsync(Address.Wallets, new CheckLogin(tokenHash))).IsRefused(out var found, out var problem)
        )
        {
            return problem;
        }
        var wallet = (await resolver.LookUpAsync([found.Key.Wallet], asset: null).Surely()).Accounts[0]!;
        return CheckEnabled(wallet) is { } disabled ? disabled : new WalletLogin(wallet, found.Key, tokenHash);
    }

    /// <summary>The wallet of each address, made if need be.</summary>
    public async Task<Result<List<Account>>> OpenAsync(IReadOnlyList<string> addresses)
    {
        var asked = await calls.AskAsync(Address.Directory, new OpenWallets(addresses, Guid.NewGuid()));
        if (asked.IsRefused(out var found, out var problem))
            return problem;
        return found.Accounts.FirstOrDefault(account => !account!.IsWallet) is { } hosted
            ? new Problem(
                ProblemCode.AccountExists,
                $"The address {hosted.Address} is that of a hosted account, so it cannot be a wallet."
            )
            : found.Accounts.Select(account => account!).ToList();
    }

    private static Problem Invalid(string detail) => new(ProblemCode.InvalidRequest, detail);

    private static Problem? CheckEnabled(Account wallet) =>
        wallet.Disabled ? new Problem(ProblemCode.Unauthorized, $"The account '{wallet.Name}' is disabled.") : null;
}
