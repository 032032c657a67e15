using System.Buffers.Text;
using System.Text.Json.Serialization;

namespace Tallyway.Protocol;

/// <summary>
/// A request for one payment. Its text is signed by the payee's hub, and can be handed over by any means.
/// </summary>
/// <param name="To">The payee, with its hub.</param>
/// <param name="Amount">Zero if the payer chooses it.</param>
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
    private const int SignatureBytes = 65;

    /// <summary>For how long a payment is held until the payee gives the secret. Zero if it settles at once.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int HoldSeconds { get; init; }

    /// <summary>The invoice and the key that signed it, if the text is one.</summary>
    public static (Invoice Invoice, string Key)? Open(string text)
    {
        if (!text.StartsWith(Prefix, StringComparison.Ordinal) || !Base64Url.IsValid(text.AsSpan(Prefix.Length)))
            return null;
        var bytes = Base64Url.DecodeFromChars(text.AsSpan(Prefix.Length));
        if (bytes.Length <= SignatureBytes)
            return null;

        var signature = Hex.Of(bytes.AsSpan(..SignatureBytes));
        var json = bytes.AsSpan(SignatureBytes..);
        if (PeerMessage.Read<Invoice>(json) is not { } invoice || !invoice.IsWellFormed())
            return null;
        return Signatures.KeyThatSigned(Signatures.Digest(Purpose, json), signature) is { } key ? (invoice, key) : null;
    }

    public bool IsWellFormed() =>
        Names.IsQualified(To)
        && Hex.Is(Hash, 32)
        && HoldSeconds >= 0
        && HoldSeconds <= (Amount.IsZero ? 0 : Limits.HoldSeconds)
        && Rules.CheckMemo(Memo) is null
        && Bounds.IsExpiry(Expiry);

    public string SignedBy(HubKeys keys)
    {
        var json = PeerMessage.Write(this);
        return Prefix + Base64Url.EncodeToString([.. Hex.Bytes(keys.Sign(Purpose, json)), .. json]);
    }
}
