using System.Numerics;
using Nethereum.ABI.FunctionEncoding.Attributes;

namespace Tallyway.ChainWatcher.Ethereum;

/// <summary>The struct of a lock in LockEscrow.sol.</summary>
internal sealed class EscrowTerms(Escrow escrow)
{
    [Parameter("bytes32", 1)]
    public byte[] Channel => Hex.Bytes(escrow.Channel);

    [Parameter("bytes16", 2)]
    public byte[] Id => escrow.Lock.Id.ToByteArray(bigEndian: true);

    [Parameter("address", 3)]
    public string Token => escrow.Token;

    [Parameter("address", 4)]
    public string Payer => escrow.Payer;

    [Parameter("address", 5)]
    public string Payee => escrow.Payee;

    [Parameter("uint256", 6)]
    public BigInteger Amount => escrow.Lock.Amount.BaseUnits;

    [Parameter("bytes32", 7)]
    public byte[] Hash => Hex.Bytes(escrow.Lock.Hash);

    [Parameter("uint64", 8)]
    public long Expiry => escrow.Lock.Expiry;

    [Parameter("address", 9)]
    public string Signer => escrow.Lock.Signer ?? Nitro.NoAddress;

    [Parameter("uint256", 10)]
    public BigInteger Unit => escrow.Unit.BaseUnits;
}
