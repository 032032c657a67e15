using System.Numerics;
using Nethereum.ABI.FunctionEncoding.Attributes;
using Nethereum.Contracts;

namespace Tallyway.ChainWatcher.Ethereum;

// The functions of SecretRegistry and LockEscrow that we call. Nethereum encodes them.

[Function("since", "uint256")]
internal sealed class DeployedInCall : FunctionMessage;

[Function("registeredAt", "uint256")]
internal sealed class RegisteredAtCall(HashLock held) : FunctionMessage
{
    [Parameter("bytes32", 1)]
    public byte[] Key => Hex.Bytes(held.Key());
}

[Function("highest", "uint256")]
internal sealed class HighestVoucherCall(HashLock held) : FunctionMessage
{
    [Parameter("bytes32", 1)]
    public byte[] Key => Hex.Bytes(held.Key());
}

[Function("register")]
internal sealed class RegisterSecretCall(string secret) : FunctionMessage
{
    [Parameter("bytes32", 1)]
    public byte[] Secret => Hex.Bytes(secret);
}

[Function("registerVoucher")]
internal sealed class RegisterVoucherCall(string signer, HashLock held, Voucher voucher) : FunctionMessage
{
    private readonly Signature _signature = Signature.Of(voucher.Signature);

    [Parameter("address", 1)]
    public string Signer => signer;

    [Parameter("bytes32", 2)]
    public byte[] Channel => Hex.Bytes(held.Hash);

    [Parameter("uint64", 3)]
    public long Deadline => held.Expiry;

    [Parameter("uint256", 4)]
    public BigInteger Total => voucher.Total.BaseUnits;

    [Parameter("bytes32", 5)]
    public byte[] R => _signature.R;

    [Parameter("bytes32", 6)]
    public byte[] S => _signature.S;

    [Parameter("uint8", 7)]
    public byte V => _signature.V;
}

[Function("dueOf", "uint256")]
internal sealed class AwardCall(Escrow escrow) : FunctionMessage
{
    [Parameter("tuple", 1)]
    public EscrowTerms Terms => new(escrow);
}

[Function("paidToPayee", "uint256")]
internal sealed class PaidToPayeeCall(string vault) : FunctionMessage
{
    [Parameter("address", 1)]
    public string Vault => vault;
}

[Function("sweep")]
internal sealed class SweepCall(Sweep sweep) : FunctionMessage
{
    [Parameter("tuple", 1)]
    public EscrowTerms Terms => new(sweep.Escrow);

    [Parameter("bool", 2)]
    public bool ToPayee => sweep.ToPayee;
}
