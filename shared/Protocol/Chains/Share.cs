using System.Buffers.Binary;

namespace Tallyway.Protocol;

/// <summary>A plain Nitro allocation, in the token's units.</summary>
/// <param name="Destination">32 bytes: an address after twelve zeros, or a channel's id.</param>
/// <param name="Metadata">Says what it is for, so that anyone who reads it off the chain can see it through.</param>
public sealed record Share(string Destination, Amount Amount, string Metadata = "0x")
{
    private const string DepositMark = "0x01";

    // A lock's metadata is its id, its side, its hash and its expiry, and then its signer if it has one.
    private const int SideAt = 16;
    private const int HashAt = 17;
    private const int ExpiryAt = 49;
    private const int SignerAt = 57;
    private const int SignerBytes = 20;

    /// <summary>
    /// It only pays back a deposit that is not yet collateral, and is empty if that deposit never came.
    /// </summary>
    public bool IsDeposit => Metadata == DepositMark;

    public static string DestinationOf(string address) => Hex.Of(Hex.Word(address));

    public static Share To(string address, Amount amount) => new(DestinationOf(address), amount);

    public static Share OfDeposit(string address, Amount amount) => To(address, amount) with { Metadata = DepositMark };

    public static Share OfLock(Escrow escrow)
    {
        var held = escrow.Lock;
        byte[] metadata =
        [
            .. held.Id.ToByteArray(bigEndian: true),
            (byte)held.From,
            .. Hex.Bytes(held.Hash),
            .. Hex.Word(held.Expiry).AsSpan(^sizeof(long)..),
            .. Hex.Bytes(held.Signer ?? "0x"),
        ];
        return To(escrow.Vault(), held.Amount) with { Metadata = Hex.Of(metadata) };
    }

    /// <summary>The lock that it stands for, if any.</summary>
    public HashLock? Lock()
    {
        var hasSigner = Hex.Is(Metadata, SignerAt + SignerBytes);
        if (!hasSigner && !Hex.Is(Metadata, SignerAt))
            return null;

        var bytes = Hex.Bytes(Metadata).AsSpan();
        return new HashLock(
            Id: new Guid(bytes[..SideAt], bigEndian: true),
            From: bytes[SideAt],
            Amount,
            Hash: Hex.Of(bytes[HashAt..ExpiryAt]),
            Expiry: BinaryPrimitives.ReadInt64BigEndian(bytes[ExpiryAt..]),
            Signer: hasSigner ? Hex.Of(bytes[SignerAt..]) : null
        );
    }
}

/// <summary>The terms that the address of a lock's vault binds, as in LockEscrow.sol.</summary>
/// <param name="Lock">With the amount that collateral covers, in the token's units.</param>
/// <param name="Unit">What one unit of a voucher is in the token's units.</param>
public sealed record Escrow(string Channel, HashLock Lock, string Token, string Payer, string Payee, Amount Unit)
{
    public static Escrow Of(HashLock held, LineHeader line, string channel, ChannelTerms terms)
    {
        var payer = new Side(held.From);
        return new Escrow(
            channel,
            held,
            terms.Token,
            line.PartyOf(payer).Address,
            line.PartyOf(payer.Other).Address,
            Unit: terms.InToken(1)
        );
    }

    /// <summary>By hand, since it runs for each lock of each state, and Nethereum works by reflection.</summary>
    public byte[] Encode() =>
        [
            .. Hex.Bytes(Channel),
            .. Lock.Id.ToByteArray(bigEndian: true),
            .. new byte[16],
            .. Hex.Word(Token),
            .. Hex.Word(Payer),
            .. Hex.Word(Payee),
            .. Hex.Word(Lock.Amount.BaseUnits),
            .. Hex.Bytes(Lock.Hash),
            .. Hex.Word(Lock.Expiry),
            .. Hex.Word(Lock.Signer ?? Nitro.NoAddress),
            .. Hex.Word(Unit.BaseUnits),
        ];

    public string Vault() => Contracts.VaultOf(Hex.Keccak(Encode()));
}
