using System.Globalization;
using System.Numerics;
using System.Security.Cryptography;
using System.Text;
using Nethereum.Util;
using Secp256k1Net;

namespace Tallyway.Protocol;

/// <summary>Ethereum's signed messages (EIP-191) over a 32-byte hash, as r, s and a v of 27 or 28.</summary>
public static class Signatures
{
    private const int EvenV = 27;
    private const int OddV = 28;

    private static readonly BigInteger Order = BigInteger.Parse(
        "0fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141",
        NumberStyles.HexNumber,
        CultureInfo.InvariantCulture
    );

    /// <summary>The same key and hash always give the same signature (RFC 6979).</summary>
    public static string Sign(byte[] hash, byte[] secret) => SignDigest(Prefixed(hash), secret);

    /// <summary>With no prefix, as for a transaction, typed data or an RPC frame.</summary>
    public static string SignDigest(byte[] digest, byte[] secret)
    {
        var (signature, recovery) = Secp256k1.SignRecoverable(digest, secret);
        return Hex.Of([.. signature, (byte)(EvenV + recovery)]);
    }

    /// <summary>
    /// Whether an address made a signature. The twin with a high s is refused, as some contracts refuse it.
    /// </summary>
    public static bool IsBy(string address, byte[] hash, string? signature) =>
        address.Equals(AddressThatSigned(hash, signature), StringComparison.OrdinalIgnoreCase);

    public static string? AddressThatSigned(byte[] hash, string? signature) =>
        AddressThatSignedDigest(Prefixed(hash), signature);

    public static string? AddressThatSignedDigest(byte[] digest, string? signature) =>
        Recover(digest, signature, compressed: false) is { } key ? AddressOfPublic(key) : null;

    /// <summary>Of a signature and its twin, which have the same signer, the one with the low s.</summary>
    public static string Canonical(byte[] rs, byte v)
    {
        var s = new BigInteger(rs.AsSpan(32), isUnsigned: true, isBigEndian: true);
        var isHigh = s > Order / 2 && s < Order;
        if (!isHigh)
            return Hex.Of([.. rs, v]);

        var otherV = (byte)(EvenV + OddV - v);
        return Hex.Of([.. rs.AsSpan(..32), .. Hex.Word(Order - s), otherV]);
    }

    /// <summary>The compressed public key that made a signature, which is how a hub is known.</summary>
    public static string? KeyThatSigned(byte[] hash, string? signature) =>
        Recover(Prefixed(hash), signature, compressed: true) is { } key ? Hex.Of(key) : null;

    /// <summary>With the checksum of EIP-55.</summary>
    public static string AddressOf(byte[] secret) =>
        Checksummed(AddressOfPublic(Secp256k1.CreatePublicKey(secret, compressed: false)));

    public static string Checksummed(string address) => AddressUtil.Current.ConvertToChecksumAddress(address);

    /// <summary>What a hub signs. The purpose keeps a signature from being used for another.</summary>
    public static byte[] Digest(string purpose, ReadOnlySpan<byte> content) =>
        SHA256.HashData([.. Encoding.ASCII.GetBytes($"tallyway/{purpose}\n"), .. content]);

    private static string AddressOfPublic(byte[] key) => Hex.Of(Hex.Keccak(key[1..]).AsSpan(12));

    internal static byte[] Prefixed(byte[] hash) => Hex.Keccak([0x19, .. "Ethereum Signed Message:\n32"u8, .. hash]);

    private static byte[]? Recover(byte[] digest, string? signature, bool compressed)
    {
        if (signature is null || !Hex.Is(signature, 65))
            return null;
        var bytes = Hex.Bytes(signature);
        var rs = bytes[..64];
        var v = bytes[64];
        if (v is not (EvenV or OddV))
            return null;

        try
        {
            return Secp256k1.IsNormalizedSignature(rs)
                ? Secp256k1.RecoverPublicKey(rs, (byte)(v - EvenV), digest, compressed)
                : null;
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException)
        {
            return null;
        }
    }
}
