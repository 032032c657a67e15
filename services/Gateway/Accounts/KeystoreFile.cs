using System.Text.Json;
using Nethereum.KeyStore;
using Nethereum.KeyStore.Crypto;
using Secp256k1Net;

namespace Tallyway.Gateway.Accounts;

/// <summary>Reads the key out of an Ethereum keystore file, within a bound on the work that it may ask for.</summary>
public static class KeystoreFile
{
    /// <summary>What geth writes: 256 MB of memory.</summary>
    private const long MaxScryptCost = 262_144 * 8;
    private const long MaxPbkdf2Rounds = 2_000_000;

    public static Result<byte[]> Open(string keystore, string password)
    {
        try
        {
            // Some wallets write "Crypto".
            var file = JsonSerializer.Deserialize<Content>(keystore, JsonSerializerOptions.Web)!;
            var (n, r, p, rounds) = file.Crypto.Kdfparams;
            if (checked(n * r * p) is < 0 or > MaxScryptCost || rounds > MaxPbkdf2Rounds)
            {
                return new Problem(
                    ProblemCode.TooLarge,
                    "This keystore would take too long to open. Save it with your wallet's usual strength."
                );
            }
            var secret = new KeyStoreService().DecryptKeyStoreFromJson(
                password,
                keystore.Replace("\"Crypto\"", "\"crypto\"")
            );
            return Secp256k1.IsValidSecretKey(secret) ? secret : throw new FormatException();
        }
        catch (DecryptionException)
        {
            return new Problem(ProblemCode.InvalidRequest, "The password does not open this keystore.");
        }
        catch (Exception)
        {
            // The library has no one exception for a malformed file.
            return new Problem(ProblemCode.InvalidRequest, "This is not an Ethereum keystore file of version 3.");
        }
    }

    private sealed record Content(Cipher Crypto);

    private sealed record Cipher(Cost Kdfparams);

    private sealed record Cost(long N, long R, long P, long C);
}
