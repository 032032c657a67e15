using System.Numerics;
using Nethereum.ABI.FunctionEncoding.Attributes;
using Nethereum.Contracts;

namespace Tallyway.Protocol;

// The logs of the adjudicator and the secret registry. Nethereum decodes them.

/// <summary>Each is about a channel, or about a lock's key.</summary>
internal abstract class ContractLog : IEventDTO
{
    [Parameter("bytes32", "subject", 1, indexed: true)]
    public byte[] Subject { get; set; } = [];

    public static string TopicOf<T>()
        where T : IEventDTO => $"0x{ABITypedRegistry.GetEvent<T>().Sha3Signature}";
}

[Event("Deposited")]
internal sealed class DepositedLog : ContractLog
{
    [Parameter("address", "token", 2)]
    public string Token { get; set; } = "";

    [Parameter("uint256", "held", 3)]
    public BigInteger Held { get; set; }
}

/// <summary>Only its topic is taken from here. Its state is read as those in calls are.</summary>
[Event("ChallengeRegistered")]
internal sealed class ChallengeLog : ContractLog
{
    [Parameter("uint48", "finalizesAt", 2)]
    public long FinalizesAt { get; set; }

    [Parameter("tuple[]", "proof", 3)]
    public List<SignedState> Proof { get; set; } = [];

    [Parameter("tuple", "candidate", 4)]
    public SignedState Candidate { get; set; } = new();
}

[Event("Checkpointed")]
internal class CheckpointLog : ContractLog
{
    [Parameter("uint48", "turn", 2)]
    public long Turn { get; set; }
}

[Event("ChallengeCleared")]
internal sealed class ChallengeClearedLog : CheckpointLog;

[Event("Concluded")]
internal sealed class ConcludedLog : ContractLog
{
    [Parameter("uint48", "time", 2)]
    public long Time { get; set; }
}

[Event("AllocationUpdated")]
internal sealed class PayoutLog : ContractLog
{
    [Parameter("uint256", "assetIndex", 2)]
    public BigInteger AssetIndex { get; set; }

    [Parameter("uint256", "heldBefore", 3)]
    public BigInteger HeldBefore { get; set; }

    [Parameter("uint256", "heldAfter", 4)]
    public BigInteger HeldAfter { get; set; }
}

[Event("SecretRegistered")]
internal sealed class SecretLog : ContractLog
{
    [Parameter("bytes32", "secret", 2)]
    public byte[] Secret { get; set; } = [];

    [Parameter("uint256", "time", 3)]
    public BigInteger Time { get; set; }
}

[Event("VoucherRegistered")]
internal sealed class VoucherLog : ContractLog
{
    [Parameter("uint256", "total", 2)]
    public BigInteger Total { get; set; }

    [Parameter("bytes32", "r", 3)]
    public byte[] R { get; set; } = [];

    [Parameter("bytes32", "s", 4)]
    public byte[] S { get; set; } = [];

    [Parameter("uint8", "v", 5)]
    public byte V { get; set; }

    [Parameter("uint256", "time", 6)]
    public BigInteger Time { get; set; }
}
