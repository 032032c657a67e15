using System.Numerics;

namespace Tallyway.Protocol;

/// <summary>The payer's signature on all that it has paid in a virtual channel so far. Only the highest counts.</summary>
public sealed record Voucher(Amount Total, string Signature)
{
    /// <param name="channel">The hash of the virtual channel's locks.</param>
    public static Voucher Sign(string channel, Amount total, byte[] secret) =>
        new(total, Signatures.Sign(Nitro.VoucherHash(Hex.Bytes(channel), total.BaseUnits), secret));

    /// <summary>Reads what stands in a secret's place: the total as 32 bytes, and the signature.</summary>
    public static Voucher? Unpack(string? packed) =>
        Hex.Is(packed, 97)
            ? new(
                new Amount(new BigInteger(Hex.Bytes(packed![..66]), isUnsigned: true, isBigEndian: true)),
                $"0x{packed[66..]}"
            )
            : null;

    /// <summary>Reads the text that is handed over: <c>ASSET:CHANNEL:TOTAL:SIGNATURE</c>.</summary>
    public static (string Asset, Guid Channel, Voucher Voucher)? Read(string? text) =>
        text?.Trim().Split(':') is [var asset, var id, var total, var signature]
        && Rules.IsId(id, out var channel)
        && Amount.TryParse(total, out var amount)
        && Hex.Is(signature, 65)
            ? (asset, channel, new Voucher(amount, signature))
            : null;

    public string Pack() => Hex.Of(Hex.Word(Total.BaseUnits)) + Signature[2..];

    public string ToText(string asset, Guid channel) => $"{asset}:{channel}:{Total}:{Signature}";

    public bool IsBy(string signer, string channel) =>
        Signatures.IsBy(signer, Nitro.VoucherHash(Hex.Bytes(channel), Total.BaseUnits), Signature);
}
