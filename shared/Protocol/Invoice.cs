using System.Buffers.Text;

namespace Tallyway.Protocol;

/// <summary>A request for one payment. Its text is signed by the payee's hub, and can be handed over by any means.</summary>
/// <param name="To">The payee, with its hub.</param>
/// <param name="Expiry">In Unix seconds.</param>
public sealed record Invoice(
    Guid Id,
    string To,
    AssetTerms Asset,
    Amount Amount,
    string Hash,
    long Expiry,
    string? Memo = null
)
{
    private const string Prefix = "tally:";
    private const string Purpose = "invoice";

    /// <summary>The invoice and the key that signed it, if the text is one.</summary>
    public static (Invoice Invoice, string Key)? Open(string text)
    {
        var encoded = text.StartsWith(Prefix, StringComparison.Ordinal) ? text[Prefix.Length..] : "";
        if (!Base64Url.IsValid(encoded) || Base64Url.DecodeFromChars(encoded) is not { Length: > 65 } bytes)
            return null;
        return
            PeerMessage.Read<Invoice>(bytes.AsSpan(65)) is { } invoice
            && invoice.IsWellFormed()
            && Signatures.KeyThatSigned(Signatures.Digest(Purpose, bytes.AsSpan(65)), Hex.Of(bytes.AsSpan(0, 65)))
                is { } key
            ? (invoice, key)
            : null;
    }

    public bool IsWellFormed() =>
        Names.IsQualified(To)
        && Hex.Is(Hash, 32)
        && !Amount.IsZero
        && Rules.CheckMemo(Memo) is null
        && Expiry is > 0 and < 1L << 36;

    public string SignedBy(HubKeys keys)
    {
        var json = PeerMessage.Write(this);
        return Prefix + Base64Url.EncodeToString([.. Hex.Bytes(keys.Sign(Purpose, json)), .. json]);
    }
}
