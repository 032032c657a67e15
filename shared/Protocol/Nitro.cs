using System.Buffers.Binary;
using System.Numerics;
using Nethereum.ABI;
using Nethereum.ABI.FunctionEncoding.Attributes;

namespace Tallyway.Protocol;

/// <summary>What never changes in a Nitro channel. Its hash is the channel's id.</summary>
public sealed class FixedPart
{
    [Parameter("address[]", 1)]
    public List<string> Participants { get; init; } = [];

    [Parameter("uint64", 2)]
    public ulong ChannelNonce { get; init; }

    [Parameter("address", 3)]
    public string AppDefinition { get; init; } = Nitro.NoAddress;

    [Parameter("uint48", 4)]
    public long ChallengeDuration { get; init; }

    public byte[] ChannelId() => Hex.Keccak(Nitro.Encode(this));
}

public sealed class VariablePart
{
    [Parameter("tuple[]", 1)]
    public List<AssetExit> Outcome { get; init; } = [];

    [Parameter("bytes", 2)]
    public byte[] AppData { get; init; } = [];

    [Parameter("uint48", 3)]
    public long TurnNum { get; init; }

    [Parameter("bool", 4)]
    public bool IsFinal { get; init; }

    /// <summary>What the participants sign.</summary>
    public byte[] HashIn(FixedPart channel) => HashIn(channel.ChannelId());

    public byte[] HashIn(byte[] channelId) =>
        Hex.Keccak(Nitro.Encode(new Signed(channelId, AppData, Outcome, TurnNum, IsFinal)));

    private sealed record Signed(
        [property: Parameter("bytes32", 1)] byte[] ChannelId,
        [property: Parameter("bytes", 2)] byte[] AppData,
        [property: Parameter("tuple[]", 3)] List<AssetExit> Outcome,
        [property: Parameter("uint48", 4)] long TurnNum,
        [property: Parameter("bool", 5)] bool IsFinal
    );
}

public sealed class AssetExit
{
    [Parameter("address", 1)]
    public string Asset { get; init; } = Nitro.NoAddress;

    [Parameter("tuple", 2)]
    public AssetMetadata AssetMetadata { get; init; } = new();

    [Parameter("tuple[]", 3)]
    public List<Allocation> Allocations { get; init; } = [];
}

public sealed class AssetMetadata
{
    [Parameter("uint8", 1)]
    public byte AssetType { get; init; }

    [Parameter("bytes", 2)]
    public byte[] Metadata { get; init; } = [];
}

public sealed class Allocation
{
    [Parameter("bytes32", 1)]
    public byte[] Destination { get; init; } = [];

    [Parameter("uint256", 2)]
    public BigInteger Amount { get; init; }

    [Parameter("uint8", 3)]
    public byte AllocationType { get; init; }

    [Parameter("bytes", 4)]
    public byte[] Metadata { get; init; } = [];
}

public static class Nitro
{
    public const string NoAddress = "0x0000000000000000000000000000000000000000";

    /// <summary>Solidity's <c>abi.encode</c> of an object's parameters.</summary>
    public static byte[] Encode<T>(T parameters) => new ABIEncode().GetABIParamsEncoded(parameters);

    public static byte[] Encode(params (string Type, object Value)[] values) =>
        new ABIEncode().GetABIEncoded([.. values.Select(value => new ABIValue(value.Type, value.Value))]);

    /// <summary>
    /// A channel's id names no chain or adjudicator, so the nonce does. It has only 64 bits, and a peer that could
    /// choose any of its inputs could search for two channels with one id. So no name enters it, and the generation is
    /// added, not hashed.
    /// </summary>
    public static ulong NonceOf(long chain, string use, long generation)
    {
        var place = Hex.Keccak(Encode(("uint256", chain), ("address", Contracts.Adjudicator.Address), ("string", use)));
        return unchecked((ulong)generation + BinaryPrimitives.ReadUInt64BigEndian(place));
    }

    /// <summary>What a participant signs to start a dispute over a state.</summary>
    public static byte[] ChallengeHash(byte[] stateHash) =>
        Hex.Keccak(Encode(("bytes32", stateHash), ("string", "forceMove")));

    public static byte[] VoucherHash(byte[] channelId, BigInteger total) =>
        Hex.Keccak([.. channelId, .. Hex.Word(total)]);
}
