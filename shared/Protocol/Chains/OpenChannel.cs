using System.Numerics;

namespace Tallyway.Protocol;

/// <param name="Token">The zero address for ETH.</param>
/// <param name="Scale">How many more decimals the token has than the asset.</param>
/// <param name="Reserve">What each side must leave in the channel, so that it always has something to lose.</param>
/// <param name="Dust">A smaller lock is not worth its gas, and gets no escrow.</param>
public sealed record ChannelTerms(
    long Chain,
    string Token,
    int Scale,
    long ChallengeSeconds,
    Amount Reserve,
    Amount Dust
)
{
    public const int MaxLocksPerSide = 128;
    public const int MaxChallengeSeconds = 30 * 86_400;

    private const int DustLocksAllowed = 16;

    /// <summary>The most that one side's locks without an escrow may add up to.</summary>
    public Balance MaxDust() => new(Dust.BaseUnits * DustLocksAllowed);

    public bool IsWellFormed() =>
        Chain > 0 && Hex.Is(Token, 20) && Scale is >= 0 and <= 36 && ChallengeSeconds is > 0 and <= MaxChallengeSeconds;

    public bool CanHold(Balance total) => (total.BaseUnits * BigInteger.Pow(10, Scale)).GetBitLength() < 256;

    public Amount InToken(Amount amount) => Scale == 0 ? amount : new(amount.BaseUnits * BigInteger.Pow(10, Scale));

    public Amount InAsset(Amount amount) => new(amount.BaseUnits / BigInteger.Pow(10, Scale));
}

/// <summary>The Nitro channel under a line, and the collateral that each side has in it.</summary>
/// <param name="Generation">Rises from each channel of a line to the next.</param>
public sealed record OpenChannel(ChannelTerms Terms, long Generation, Amount First, Amount Second)
{
    public Amount Total() => First + Second;

    public Amount Of(int side) => new Side(side).Pick(First, Second);

    public OpenChannel With(int side, Amount collateral) =>
        side == Side.First ? this with { First = collateral } : this with { Second = collateral };

    /// <summary>What the chain would pay a side that is owed so much, locks aside.</summary>
    public Amount AllocationOf(int side, Balance owed) => Amount.Min(Amount.Clamp(Of(side) + owed), Total());

    public FixedPart FixedPartIn(LineHeader line) =>
        new()
        {
            Participants = [line.First.Address, line.Second.Address],
            ChannelNonce = Nitro.NonceOf(Terms.Chain, line.Asset.Code, Generation),
            AppDefinition = Contracts.ConsensusApp.Address,
            ChallengeDuration = Terms.ChallengeSeconds,
        };

    public string IdIn(LineHeader line) => Hex.Of(FixedPartIn(line).ChannelId());

    internal bool IsWellFormed() => Terms.IsWellFormed() && Terms.CanHold((Balance)First + Second);
}
