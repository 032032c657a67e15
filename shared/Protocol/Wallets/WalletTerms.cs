namespace Tallyway.Protocol;

/// <summary>What a wallet does with its channel. Each is one state, which the wallet signs first.</summary>
public enum WalletStep
{
    Open,

    /// <summary>Collateral becomes a balance that the house owes.</summary>
    Spend,

    /// <summary>The way back, for up to what has been spent.</summary>
    Secure,
    Close,
}

/// <summary>
/// The channel between a wallet and the house. A state gives the house what the wallet has paid it, and the wallet all
/// the rest. So a deposit needs no state and no answer from the hub: whatever reaches the channel is the wallet's.
/// </summary>
/// <param name="Generation">
/// When it was opened, in Unix seconds. It makes the nonce, so a closed id is never opened again.
/// </param>
public sealed record WalletTerms(AssetTerms Asset, ChannelTerms Channel, string Wallet, string House, long Generation)
{
    public FixedPart ToFixedPart() =>
        new()
        {
            Participants = [Wallet, House],
            ChannelNonce = Nitro.NonceOf(Channel.Chain, $"{Asset.Code}/wallet", Generation),
            AppDefinition = Contracts.ConsensusApp.Address,
            ChallengeDuration = Channel.ChallengeSeconds,
        };

    public string Id() => Hex.Of(ToFixedPart().ChannelId());

    /// <summary>
    /// The adjudicator pays in order while the money lasts, so the largest amount in the last place means "the rest".
    /// </summary>
    public ChannelOutcome OutcomeOf(Amount paid)
    {
        var rest = Share.To(Wallet, Amount.Max);
        return paid.IsZero
            ? new(Channel.Token, [rest])
            : new(Channel.Token, [Share.To(House, Channel.InToken(paid)), rest]);
    }

    public Amount PaidIn(ChannelOutcome outcome)
    {
        var toHouse = outcome.Shares.FirstOrDefault(share => share.Destination == Share.DestinationOf(House));
        return Channel.InAsset(toHouse?.Amount ?? Amount.Zero);
    }

    /// <summary>The unsigned state after a step.</summary>
    /// <param name="paid">What the state before gives the house.</param>
    public Candidate StateAfter(Amount paid, WalletStep step, Amount amount, long turn)
    {
        var paidAfter = step switch
        {
            WalletStep.Spend => paid + amount,
            WalletStep.Secure => paid - amount,
            _ => paid,
        };
        return new Candidate(
            turn,
            AppData: "0x",
            OutcomeOf(paidAfter),
            IsFinal: step == WalletStep.Close,
            Signatures: []
        );
    }
}
