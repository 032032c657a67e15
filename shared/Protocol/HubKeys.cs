using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;
using Secp256k1Net;

namespace Tallyway.Protocol;

/// <summary>Names an account's key without giving it away.</summary>
/// <param name="Sealed">
/// An imported key, encrypted. Without one, the key derives from the hub's seed and the id.
/// </param>
public sealed record AccountKey(Guid Id, string? Sealed = null);

/// <summary>
/// Every key of a hub, derived from its seed with HKDF-SHA256. What it encrypts is AES-256-GCM under a random nonce.
/// </summary>
public sealed class HubKeys
{
    private const int NonceBytes = 12;
    private const int TagBytes = 16;
    private const int MaxPartners = 10_000;

    private readonly byte[] _master;
    private readonly byte[] _identity;
    private readonly byte[] _storage;
    private readonly ConcurrentDictionary<string, byte[]?> _shared = [];

    public HubKeys(string seed)
    {
        _master = HKDF.Extract(HashAlgorithmName.SHA256, Encoding.UTF8.GetBytes(seed));
        _identity = Derive("identity");
        _storage = Derive("storage");
        PublicKey = Hex.Of(Secp256k1.CreatePublicKey(_identity, compressed: true));
    }

    /// <summary>What other hubs know this one by.</summary>
    public string PublicKey { get; }

    public string Sign(string purpose, ReadOnlySpan<byte> content) =>
        Signatures.Sign(Signatures.Digest(purpose, content), _identity);

    public byte[] SecretOf(AccountKey key) =>
        key.Sealed is null ? Derive($"account/{key.Id:D}") : Hex.Bytes(Unseal(key.Sealed));

    /// <summary>The key of the account that pays for the hub's own transactions.</summary>
    public byte[] GasSecret() => Derive("gas");

    /// <summary>The key that signs the frames of the ClearNode RPC, and nothing else.</summary>
    public byte[] BrokerSecret() => Derive("broker");

    /// <summary>The secret of a lock or an invoice, which therefore never needs to be stored.</summary>
    public string LockSecret(Guid id) => Hex.Of(Derive($"lock/{id:D}"));

    /// <summary>Encrypts a key or a secret for this hub's own database and bus.</summary>
    public string Seal(string text) => Encrypt(_storage, Encoding.UTF8.GetBytes(text), []);

    public string Unseal(string sealedText) =>
        Encoding.UTF8.GetString(
            Decrypt(_storage, sealedText, []) ?? throw new CryptographicException("This was sealed under another seed.")
        );

    /// <summary>
    /// Encrypts for another hub, under the ECDH secret of the two. It also proves to that hub who wrote it.
    /// </summary>
    /// <param name="context">What it is about. It opens only under the same text.</param>
    public string Box<T>(string hubKey, string context, T content)
    {
        var key = SharedWith(hubKey) ?? throw new ArgumentException("Not a public key.", nameof(hubKey));
        return Encrypt(key, PeerMessage.Write(content), Encoding.UTF8.GetBytes(context));
    }

    public T? Unbox<T>(string hubKey, string context, string box)
        where T : class
    {
        if (SharedWith(hubKey) is not { } key || Decrypt(key, box, Encoding.UTF8.GetBytes(context)) is not { } json)
            return null;
        return PeerMessage.Read<T>(json);
    }

    private static string Encrypt(byte[] key, byte[] plain, byte[] context)
    {
        var box = new byte[NonceBytes + plain.Length + TagBytes];
        RandomNumberGenerator.Fill(box.AsSpan(..NonceBytes));
        using var aes = new AesGcm(key, TagBytes);
        aes.Encrypt(
            box.AsSpan(..NonceBytes),
            plain,
            box.AsSpan(NonceBytes..^TagBytes),
            box.AsSpan(^TagBytes..),
            context
        );
        return Convert.ToBase64String(box);
    }

    private static byte[]? Decrypt(byte[] key, string text, byte[] context)
    {
        if (
            !System.Buffers.Text.Base64.IsValid(text)
            || Convert.FromBase64String(text) is not { Length: >= NonceBytes + TagBytes } box
        )
        {
            return null;
        }
        try
        {
            var plain = new byte[box.Length - NonceBytes - TagBytes];
            using var aes = new AesGcm(key, TagBytes);
            aes.Decrypt(
                box.AsSpan(..NonceBytes),
                box.AsSpan(NonceBytes..^TagBytes),
                box.AsSpan(^TagBytes..),
                plain,
                context
            );
            return plain;
        }
        catch (AuthenticationTagMismatchException)
        {
            return null;
        }
    }

    private byte[] Derive(string name) =>
        HKDF.Expand(HashAlgorithmName.SHA256, _master, 32, Encoding.ASCII.GetBytes($"tallyway/{name}"));

    private byte[]? SharedWith(string hubKey)
    {
        if (_shared.TryGetValue(hubKey, out var known))
            return known;
        if (_shared.Count > MaxPartners)
            _shared.Clear();
        var key = DeriveShared(hubKey);
        _shared[hubKey] = key;
        return key;
    }

    /// <summary>Null if the text is no public key.</summary>
    private byte[]? DeriveShared(string hubKey)
    {
        if (!Hex.Is(hubKey, 33) || !Secp256k1.IsValidPublicKey(Hex.Bytes(hubKey)))
            return null;
        var secret = Secp256k1.ComputeSharedSecret(Hex.Bytes(hubKey), _identity);
        return HKDF.DeriveKey(HashAlgorithmName.SHA256, secret, outputLength: 32, info: "tallyway/box"u8.ToArray());
    }
}
