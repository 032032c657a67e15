using Tallyway.Protocol;

namespace Tallyway.Tests.Federation;

/// <summary>The known answers are those of go-nitro's test state, with its public test key.</summary>
[Trait("Area", "federation")]
public class NitroTests
{
    private const string Alice = "0xF5A1BB5607C9D079E46d1B3Dc33f257d937b43BD";
    private const string R = "0x2873c05a6ecebca3d2fde93ea3332b4423bbd2a60a973ec61b8abfe16294f69e";

    private static readonly FixedPart Channel = new()
    {
        Participants = [Alice, "0x760bf27cd45036a6C486802D30B5D90CfFBE31FE"],
        ChannelNonce = 37140676580,
        AppDefinition = "0x5e29E5Ab8EF33F050c7cc10B5a0456D975C5F88d",
        ChallengeDuration = 60,
    };

    private static readonly byte[] Hash = new VariablePart
    {
        Outcome = new ChannelOutcome(
            Nitro.NoAddress,
            [Share.To(Alice, 5), Share.To("0xee18ff1575055691009aa246ae608132c57a422c", 5)]
        ).ToExit(),
        TurnNum = 5,
    }.HashIn(Channel);

    [Fact]
    public void Ids_and_hashes_match()
    {
        Assert.Equal("0x3f9dfeabcc41d1618dd0711102018ab6c1a1d7c25111a425401c2e524eb073a2", Hex.Of(Channel.ChannelId()));
        Assert.Equal("0x8e20f2e5f2cd3b3d4805eb3b98d2cf2945631042f4cb69fc629425dd28efe184", Hex.Of(Hash));
        Assert.Equal(
            "0x6209b2915057206ee9240d033bdec0bee8ffbf5cd7915692361ac4ffbc256bce",
            Hex.Of(Nitro.ChallengeHash(Hash))
        );
        Assert.Equal(
            "0x44315bafba14b2bb2ed0774db3b6e695f9ca9b277093947b49142641620e3aa4",
            Hex.Of(Nitro.VoucherHash(Channel.ChannelId(), 3))
        );
    }

    [Fact]
    public void The_signature_matches_and_its_twin_with_a_high_s_is_refused()
    {
        var signature = Signatures.Sign(
            Hash,
            Hex.Bytes("0xcaab404f975b4620747174a75f08d98b4e5a7053b691b41bcfc0d839d48b7634")
        );

        Assert.Equal($"{R}59ddb5b57c79924b57db6d928a0f3ef657c6e0e9879d2bf387364ace6d3284fd1b", signature);
        Assert.True(Signatures.IsBy(Alice, Hash, signature));
        Assert.False(
            Signatures.IsBy(Alice, Hash, $"{R}a6224a4a83866db4a824926d75f0c10862e7fbfd27ab7448389c13be6303bc441c")
        );
        Assert.False(Signatures.IsBy(Alice, Hash, $"0x{new string('f', 128)}1b"));
        Assert.False(Signatures.IsBy(Alice, Hash, $"0x{new string('0', 128)}1b"));
    }
}
