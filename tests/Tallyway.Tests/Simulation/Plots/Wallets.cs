using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// A wallet spends out of its channel with the house, takes some back, and may leave with any state that it has signed.
/// The house must get exactly what it then owes the wallet.
/// </summary>
internal sealed class Wallets(Stage stage) : Plot(stage)
{
    private const int Deposit = 100;

    private static readonly byte[] Secret = new HubKeys("wallet").GasSecret();
    private static readonly string Wallet = Signatures.AddressOf(Secret).ToLowerInvariant();
    private static readonly AccountKey HouseKey = new(Guid.Empty);

    private SimulatedHub Hub => field ??= Hubs.HonestHubs.First(hub => hub.HasChain);

    private WalletChannel Channel => Hub.Stored<WalletChannelChanged>().Last().Channel;

    public override void Begin()
    {
        var house = Signatures.AddressOf(Hub.Profile.Keys.SecretOf(HouseKey)).ToLowerInvariant();
        var terms = new WalletTerms(
            Federation.Usd,
            new ChannelTerms(
                SimulatedChain.Id,
                Nitro.NoAddress,
                Scale: 0,
                World.Timing.ChallengeSeconds,
                Reserve: 0,
                Dust: 0
            ),
            Wallet,
            house,
            Generation: World.Now.ToUnixTimeSeconds()
        );
        World.Ask(
            Hub,
            World.Ledger,
            Sign(terms, paid: 0, WalletStep.Open, amount: 0, turn: 1) with
            {
                Opening = new(terms, HouseKey),
            }
        );
        World.Chain!.Send(new Transaction(new Fill(terms.Id(), 0, Nitro.NoAddress, Deposit), Wallet));
        World.RunUntil(() => Channel.Held == Deposit);
    }

    public override void Act()
    {
        var channel = Channel;
        if (OneIn(5))
        {
            var old = AnyOf([.. Hub.Stored<WalletChannelChanged>()]).Channel.State;
            World.Chain!.Send(new Press(channel.Id, Pressure.Challenge, channel.Terms.ToFixedPart(), old));
            return;
        }

        var (step, amount) =
            channel.Paid > 10 && OneIn(3)
                ? (WalletStep.Secure, Random.Next(1, 10))
                : (WalletStep.Spend, Random.Next(1, 30));
        Hub.Send(Service.Accounting, Sign(channel.Terms, channel.Paid, step, amount, channel.State.Turn + 1));
    }

    public override IEnumerable<string> Unfinished()
    {
        if (Channel is { Stage: WalletStage.Open, Paid.IsZero: false })
            Hub.Send(Service.Accounting, new ForceWalletChannel(Wallet));
        return Channel is { Stage: WalletStage.Closed } or { Stage: WalletStage.Open, Paid.IsZero: true }
            ? []
            : ["the wallet's channel"];
    }

    public override void Check()
    {
        var spent = Channel.Paid;
        Assert.True(World.Chain!.Confirmed.FundsOf(ChainState.Destination(Channel.Terms.House)) >= spent);
        Assert.DoesNotContain(Hub.Stored<WalletMoved>(), moved => moved.Movement.Kind == MovementKind.Clawback);
    }

    private StepWalletChannel Sign(WalletTerms terms, Amount paid, WalletStep step, Amount amount, long turn)
    {
        var signature = Signatures.Sign(terms.StateAfter(paid, step, amount, turn).HashIn(terms.Id()), Secret);
        return new StepWalletChannel(World.NewKey(), Wallet, step, amount, turn, Opening: null, signature);
    }
}
