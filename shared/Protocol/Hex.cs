using System.Buffers;
using System.Numerics;
using System.Security.Cryptography;
using Nethereum.Util;

namespace Tallyway.Protocol;

/// <summary>
/// Hashes, keys and signatures are text: <c>0x</c> and lower-case digits, so that equal bytes are equal strings.
/// </summary>
public static class Hex
{
    private static readonly SearchValues<char> Digits = SearchValues.Create("0123456789abcdef");

    public static string Of(ReadOnlySpan<byte> bytes) => "0x" + Convert.ToHexStringLower(bytes);

    public static byte[] Bytes(string hex) => Convert.FromHexString(hex.AsSpan(2));

    public static bool Is(string? text, int bytes) =>
        text is ['0', 'x', ..] && text.Length == 2 + (2 * bytes) && !text.AsSpan(2).ContainsAnyExcept(Digits);

    /// <summary>An address as an ABI word.</summary>
    public static byte[] Word(string address) => [.. new byte[12], .. Bytes(address)];

    public static byte[] Word(BigInteger number)
    {
        var word = new byte[32];
        number.TryWriteBytes(
            word.AsSpan(^number.GetByteCount(isUnsigned: true)..),
            out _,
            isUnsigned: true,
            isBigEndian: true
        );
        return word;
    }

    public static byte[] Keccak(byte[] bytes) => Sha3Keccack.Current.CalculateHash(bytes);

    /// <summary>The hash that a lock's secret opens.</summary>
    public static string LockOf(string secret) => Of(SHA256.HashData(Bytes(secret)));
}
