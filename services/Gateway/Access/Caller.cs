namespace Tallyway.Gateway.Access;

/// <summary>Who is asking, and under which idempotency key.</summary>
/// <param name="Account">The account whose token was presented, or null for the operator.</param>
internal sealed record Caller(Account? Account, string? Key)
{
    /// <summary>
    /// The request only reads, or its operation asks for a wallet's signature. No other may act for a wallet.
    /// </summary>
    public bool ReachesWallets { get; init; }

    /// <summary>For a wallet's token: the key that it was issued for.</summary>
    public string? SessionKey { get; init; }

    /// <summary>
    /// Lets a route take the caller as a parameter. <see cref="AdmissionMiddleware"/> has put it there.
    /// </summary>
    public static ValueTask<Caller?> BindAsync(HttpContext http) => ValueTask.FromResult(http.Features.Get<Caller>());

    /// <summary>
    /// The id that a command with this key has. It is the same whether the account or the operator sends it.
    /// </summary>
    /// <param name="owner">The account that the key belongs to, or null for the operator's own commands.</param>
    /// <param name="scope">Commands of one scope share their keys.</param>
    public static Guid IdOf(Account? owner, string scope, string key) => Wire.IdOf(scope, owner?.Id.ToString(), key);

    /// <summary>
    /// The key for a command with this content. Without an idempotency key, every request is a new command.
    /// </summary>
    public CommandKey KeyFor(Account? owner, string scope, params IEnumerable<object?> content) =>
        new(IdOf(owner, scope, Key ?? Guid.NewGuid().ToString()), Wire.IdOf(content.Select(part => part?.ToString())));

    /// <summary>The key for a command to the directory.</summary>
    public CommandKey RegistryKey(Account? owner, params IEnumerable<object?> content) =>
        KeyFor(owner, "registry", content);

    public bool MayActFor(Account? account) => Account is null || Account.Id == account?.Id;
}
