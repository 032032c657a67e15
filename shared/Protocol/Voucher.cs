using System.Numerics;

namespace Tallyway.Protocol;

/// <summary>
/// The payer's signature on all that it has paid in a virtual channel so far. Only the highest counts.
/// </summary>
public sealed record Voucher(Amount Total, string Signature)
{
    private const int TotalBytes = 32;
    private const int SignatureBytes = 65;

    /// <param name="channel">The hash of the virtual channel's locks.</param>
    public static Voucher Sign(string channel, Amount total, byte[] secret) =>
        new(total, Signatures.Sign(Nitro.VoucherHash(Hex.Bytes(channel), total.BaseUnits), secret));

    /// <summary>Reads what stands in a secret's place: the total as 32 bytes, and the signature.</summary>
    public static Voucher? Unpack(string? packed)
    {
        if (packed is null || !Hex.Is(packed, TotalBytes + SignatureBytes))
            return null;
        var bytes = Hex.Bytes(packed).AsSpan();
        var total = new BigInteger(bytes[..TotalBytes], isUnsigned: true, isBigEndian: true);
        return new Voucher(new Amount(total), Hex.Of(bytes[TotalBytes..]));
    }

    /// <summary>Reads the text that is handed over: <c>ASSET:CHANNEL:TOTAL:SIGNATURE</c>.</summary>
    public static (string Asset, Guid Channel, Voucher Voucher)? Read(string? text)
    {
        if (text?.Trim().Split(':') is not [var asset, var id, var total, var signature])
            return null;
        if (
            !Rules.IsId(id, out var channel)
            || !Amount.TryParse(total, out var amount)
            || !Hex.Is(signature, SignatureBytes)
        )
        {
            return null;
        }
        return (asset, channel, new Voucher(amount, signature));
    }

    public string Pack() => Hex.Of(Hex.Word(Total.BaseUnits)) + Signature[2..];

    public string ToText(string asset, Guid channel) => $"{asset}:{channel}:{Total}:{Signature}";

    public bool IsBy(string signer, string channel) =>
        Signatures.IsBy(signer, Nitro.VoucherHash(Hex.Bytes(channel), Total.BaseUnits), Signature);
}
