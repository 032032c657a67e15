using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>A wallet with a channel to one hub's house.</summary>
internal sealed class SimulatedWallet(World world, SimulatedHub hub)
{
    private static readonly byte[] Secret = new HubKeys("wallet").GasSecret();
    private static readonly AccountKey HouseKey = new(Guid.Empty);

    public static string Name { get; } = Signatures.AddressOf(Secret).ToLowerInvariant();

    public WalletChannel Channel => hub.Stored<WalletChannelChanged>().Last().Channel;

    /// <summary>Ends when the hub counts the deposit.</summary>
    public void Open(Amount deposit)
    {
        var house = Signatures.AddressOf(hub.Profile.Keys.SecretOf(HouseKey)).ToLowerInvariant();
        var period = world.Timing.ChallengeSeconds;
        var terms = new WalletTerms(
            Federation.Usd,
            new ChannelTerms(SimulatedChain.Id, Nitro.NoAddress, Scale: 0, period, Reserve: 0, Dust: 0),
            Name,
            house,
            Generation: world.Now.ToUnixTimeSeconds()
        );
        var first = Sign(terms, paid: 0, WalletStep.Open, amount: 0, turn: 1);
        world.Ask(hub, World.Ledger, first with { Opening = new(terms, HouseKey) });
        world.Chain!.Send(new Transaction(new Fill(terms.Id(), 0, Nitro.NoAddress, deposit), Name));
        world.RunUntil(() => Channel.Held == deposit);
    }

    public StepWalletChannel SignNext(WalletStep step, Amount amount) =>
        Sign(Channel.Terms, Channel.Paid, step, amount, Channel.State.Turn + 1);

    public void Challenge(Candidate state) =>
        world.Chain!.Send(new Press(Channel.Id, Pressure.Challenge, Channel.Terms.ToFixedPart(), state));

    private StepWalletChannel Sign(WalletTerms terms, Amount paid, WalletStep step, Amount amount, long turn)
    {
        var signature = Signatures.Sign(terms.StateAfter(paid, step, amount, turn).HashIn(terms.Id()), Secret);
        return new StepWalletChannel(world.NewKey(), Name, step, amount, turn, Opening: null, signature);
    }
}
