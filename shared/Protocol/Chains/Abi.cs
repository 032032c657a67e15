using System.Text;
using Nethereum.ABI.FunctionEncoding.Attributes;

namespace Tallyway.Protocol;

/// <summary>The inputs of the calls that we make.</summary>
internal static class Abi
{
    private const string Exit = "(address,(uint8,bytes),(bytes32,uint256,uint8,bytes)[])[]";
    private const string Fixed = "(address[],uint64,address,uint48)";
    private const string Signature = "(uint8,bytes32,bytes32)";
    private const string Signed = $"(({Exit},bytes,uint48,bool),{Signature}[])";
    private const string Recovered = $"(({Exit},bytes,uint48,bool),uint256)";

    public const string StateIsSupported = $"stateIsSupported({Fixed},{Recovered}[],{Recovered})";
    public const string Challenge = $"challenge({Fixed},{Signed}[],{Signed},{Signature})";
    public const string Checkpoint = $"checkpoint({Fixed},{Signed}[],{Signed})";
    public const string Conclude = $"conclude({Fixed},{Signed})";
    public const string ConcludeAndPay = $"concludeAndTransferAllAssets({Fixed},{Signed})";
    public const string PayAll = $"transferAllAssets(bytes32,{Exit},bytes32)";
    public const string PaySome = "transfer(uint256,bytes32,bytes,bytes32,uint256[])";
    public const string Checkpointed = "Checkpointed(bytes32,uint48)";
    public const string ChallengeCleared = "ChallengeCleared(bytes32,uint48)";
    public const string ChallengeRegistered = $"ChallengeRegistered(bytes32,uint48,{Signed}[],{Signed})";

    public static string Topic(string signature) => Hex.Of(Hex.Keccak(Encoding.ASCII.GetBytes(signature)));

    public static string Input(string signature, byte[] encoded) =>
        Topic(signature)[..10] + Convert.ToHexStringLower(encoded);

    /// <summary>For a function of plain parameters.</summary>
    public static string Input(string signature, params object[] values)
    {
        var parameters = signature[(signature.IndexOf('(') + 1)..^1];
        var types = parameters.Split(',', StringSplitOptions.RemoveEmptyEntries);
        return Input(signature, Nitro.Encode([.. types.Zip(values)]));
    }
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

internal sealed class ConcludeCall
{
    [Parameter("tuple", 1)]
    public FixedPart Channel { get; init; } = new();

    [Parameter("tuple", 2)]
    public SignedState Candidate { get; init; } = new();
}

internal class CheckpointCall
{
    [Parameter("tuple", 1)]
    public FixedPart Channel { get; init; } = new();

    [Parameter("tuple[]", 2)]
    public List<SignedState> Proof { get; init; } = [];

    [Parameter("tuple", 3)]
    public SignedState Candidate { get; init; } = new();
}

internal sealed class ChallengeCall : CheckpointCall
{
    [Parameter("tuple", 4)]
    public Signature Challenger { get; init; } = new();
}

internal sealed class EncodedExit
{
    [Parameter("tuple[]", 1)]
    public List<AssetExit> Exit { get; init; } = [];
}

internal sealed class PayAllCall
{
    [Parameter("bytes32", 1)]
    public byte[] Channel { get; init; } = [];

    [Parameter("tuple[]", 2)]
    public List<AssetExit> Exit { get; init; } = [];

    [Parameter("bytes32", 3)]
    public byte[] StateHash { get; init; } = [];
}

internal sealed class PaySomeCall
{
    [Parameter("uint256", 1)]
    public System.Numerics.BigInteger AssetIndex { get; init; }

    [Parameter("bytes32", 2)]
    public byte[] Channel { get; init; } = [];

    [Parameter("bytes", 3)]
    public byte[] Exit { get; init; } = [];

    [Parameter("bytes32", 4)]
    public byte[] StateHash { get; init; } = [];

    [Parameter("uint256[]", 5)]
    public List<System.Numerics.BigInteger> Indices { get; init; } = [];
}
