using System.Threading.RateLimiting;
using Nethereum.KeyStore;
using Nethereum.KeyStore.Model;

namespace Tallyway.Gateway.Accounts;

/// <summary>
/// Accounts' keys as Ethereum keystore files. Deriving a file's key is slow on purpose, so it is done one at a time.
/// </summary>
internal sealed class Keystores(Resolver resolver, AccountOperations accounts, GatewaySettings settings) : IDisposable
{
    private const int MinPasswordLength = 12;

    private static readonly ScryptParams Strength = new()
    {
        Dklen = 32,
        N = 131_072,
        R = 8,
        P = 1,
    };
    private static readonly Problem Busy = new(
        ProblemCode.Overloaded,
        "The hub is working on other keystores. Try again shortly."
    );

    private readonly ConcurrencyLimiter _turns = new(new() { PermitLimit = 1, QueueLimit = 4 });

    public async Task<Outcome> ImportAsync(Caller caller, Api.KeystoreImport import)
    {
        using var turn = await _turns.AcquireAsync();
        if (!turn.IsAcquired)
            return Busy;
        if (KeystoreFile.Open(import.Keystore, import.Password).IsRefused(out var secret, out var problem))
            return problem;
        return await accounts.CreateAsync(caller, new Api.NewAccount(import.Name), secret);
    }

    public async Task<Outcome> ExportAsync(Caller caller, string account, Api.KeystoreExport export)
    {
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem))
            return problem;
        if (export.Password.Length < MinPasswordLength)
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                $"The password needs at least {MinPasswordLength} characters."
            );
        }

        using var turn = await _turns.AcquireAsync();
        var secret = settings.Keys.SecretOf(scope.Account.ToKey());
        var address = scope.Account.Address;
        return turn.IsAcquired
            ? Outcome.Ok(
                new Api.ExportedKey(
                    address,
                    new KeyStoreScryptService().EncryptAndGenerateKeyStoreAsJson(
                        export.Password,
                        secret,
                        address[2..].ToLowerInvariant(),
                        Strength
                    )
                )
            )
            : Busy;
    }

    public void Dispose() => _turns.Dispose();
}
