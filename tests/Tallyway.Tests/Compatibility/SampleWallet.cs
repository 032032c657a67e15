using Tallyway.Client;
using Tallyway.Protocol;

namespace Tallyway.Tests.Compatibility;

/// <summary>The wallet in every release's sample.</summary>
internal static class SampleWallet
{
    /// <summary>In the year 2200, as Unix seconds.</summary>
    public const long FarFuture = 7_258_118_400;

    private static readonly byte[] Secret = Hex.Keccak("a wallet for tests"u8.ToArray());

    public static string Address { get; } = Signatures.AddressOf(Secret).ToLowerInvariant();

    public static string SessionKey { get; } = Signatures.AddressOf(Hex.Keccak(Secret)).ToLowerInvariant();

    public static Task<string> SignAsync(byte[] digest) => Task.FromResult(Signatures.SignDigest(digest, Secret));

    public static async Task<Payment> PayAsync(TallyClient hub, string to, Amount amount, string key)
    {
        var hubKey = (await hub.GetHubAsync()).Key;
        var permit = new PaymentPermit(hubKey, to, "ETH", amount, MaxFee: 0, Memo: "", key, FarFuture);
        return await hub.PayFromWalletAsync(Address, new WalletPayment(permit, await SignAsync(permit.Digest())));
    }
}
