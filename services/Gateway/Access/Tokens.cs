using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway.Access;

/// <summary>Makes and checks bearer tokens. The other services and the journals see only a token's hash.</summary>
internal sealed class Tokens(GatewaySettings settings, Calls calls, Logins logins)
{
    private const string Scheme = "Bearer ";

    /// <summary>256 random bits, which is why a plain hash is enough to store.</summary>
    public static string New(string prefix = "tly_") =>
        prefix + Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32));

    public static string Hash(string token) => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(token)));

    /// <summary>
    /// Asks the directory every time, so that a rotated token or a disabled account is shut out at once on every
    /// replica.
    /// </summary>
    public async Task<Result<Caller>> AuthenticateAsync(HttpRequest request)
    {
        if (
            request.Headers.Authorization is not [{ } header]
            || !header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
        )
        {
            return new Problem(ProblemCode.Unauthorized, "Send a token in the header Authorization: Bearer TOKEN.");
        }
        var token = header[Scheme.Length..].Trim();
        var key = request.Headers.TryGetValue(AdmissionMiddleware.KeyHeader, out var keys) ? keys.ToString() : null;
        var hash = Hash(token);
        if (
            CryptographicOperations.FixedTimeEquals(
                Encoding.ASCII.GetBytes(hash),
                Encoding.ASCII.GetBytes(settings.OperatorTokenHash)
            )
        )
        {
            return new Caller(Account: null, key);
        }
        if (token.StartsWith(Logins.TokenPrefix, StringComparison.Ordinal))
        {
            return (await logins.CheckAsync(hash)).Map(login => new Caller(login.Wallet, key)
            {
                SessionKey = login.Key.Address,
            });
        }
        return (await calls.AskAsync(Address.Directory, new Authenticate(hash))).Map(found => new Caller(
            found.Account,
            key
        ));
    }
}
