using System.Numerics;
using Nethereum.ABI.FunctionEncoding.Attributes;
using Nethereum.Contracts;

namespace Tallyway.Protocol;

// The functions of NitroAdjudicator that we call. Nethereum encodes them.

[Function("holdings", "uint256")]
internal sealed class HoldingsCall(string token, string channel) : FunctionMessage
{
    [Parameter("address", 1)]
    public string Token => token;

    [Parameter("bytes32", 2)]
    public byte[] Channel => Hex.Bytes(channel);
}

[Function("statusOf", "bytes32")]
internal sealed class StatusCall(string channel) : FunctionMessage
{
    [Parameter("bytes32", 1)]
    public byte[] Channel => Hex.Bytes(channel);
}

/// <summary>
/// It names what the channel holds, so it reverts, and does not pay twice, if another deposit comes first.
/// </summary>
[Function("deposit")]
internal sealed class DepositCall(string token, string channel, Amount held, Amount amount) : FunctionMessage
{
    [Parameter("address", 1)]
    public string Token => token;

    [Parameter("bytes32", 2)]
    public byte[] Channel => Hex.Bytes(channel);

    [Parameter("uint256", 3)]
    public BigInteger ExpectedHeld => held.BaseUnits;

    [Parameter("uint256", 4)]
    public BigInteger Amount => amount.BaseUnits;
}

[Function("conclude")]
internal class ConcludeCall : FunctionMessage
{
    [Parameter("tuple", 1)]
    public FixedPart Channel { get; init; } = new();

    [Parameter("tuple", 2)]
    public SignedState Candidate { get; init; } = new();
}

[Function("concludeAndTransferAllAssets")]
internal sealed class ConcludeAndPayCall : ConcludeCall;

[Function("checkpoint")]
internal class CheckpointCall : FunctionMessage
{
    [Parameter("tuple", 1)]
    public FixedPart Channel { get; init; } = new();

    [Parameter("tuple[]", 2)]
    public List<SignedState> Proof { get; init; } = [];

    [Parameter("tuple", 3)]
    public SignedState Candidate { get; init; } = new();
}

[Function("challenge")]
internal sealed class ChallengeCall : CheckpointCall
{
    [Parameter("tuple", 4)]
    public Signature Challenger { get; init; } = new();
}

[Function("transferAllAssets")]
internal sealed class PayAllCall : FunctionMessage
{
    [Parameter("bytes32", 1)]
    public byte[] Channel { get; init; } = [];

    [Parameter("tuple[]", 2)]
    public List<AssetExit> Exit { get; init; } = [];

    [Parameter("bytes32", 3)]
    public byte[] StateHash { get; init; } = [];
}

[Function("transfer")]
internal sealed class PaySomeCall : FunctionMessage
{
    [Parameter("uint256", 1)]
    public BigInteger AssetIndex { get; init; }

    [Parameter("bytes32", 2)]
    public byte[] Channel { get; init; } = [];

    [Parameter("bytes", 3)]
    public byte[] Exit { get; init; } = [];

    [Parameter("bytes32", 4)]
    public byte[] StateHash { get; init; } = [];

    [Parameter("uint256[]", 5)]
    public List<BigInteger> Indices { get; init; } = [];
}

internal sealed class Signature
{
    [Parameter("uint8", 1)]
    public byte V { get; init; }

    [Parameter("bytes32", 2)]
    public byte[] R { get; init; } = [];

    [Parameter("bytes32", 3)]
    public byte[] S { get; init; } = [];

    public static Signature Of(string signature) =>
        new()
        {
            R = Hex.Bytes(signature)[..32],
            S = Hex.Bytes(signature)[32..64],
            V = Hex.Bytes(signature)[64],
        };
}

internal sealed class SignedState
{
    [Parameter("tuple", 1)]
    public VariablePart State { get; init; } = new();

    [Parameter("tuple[]", 2)]
    public List<Signature> Signatures { get; init; } = [];

    public static SignedState Of(Candidate state) =>
        new() { State = state.ToVariablePart(), Signatures = [.. state.Signatures.Select(Signature.Of)] };
}

internal sealed class EncodedExit
{
    [Parameter("tuple[]", 1)]
    public List<AssetExit> Exit { get; init; } = [];
}
