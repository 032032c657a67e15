using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>
/// A wallet spends out of its channel with the house, takes some back, and may leave with any state that it has signed.
/// The house must get exactly what it then owes the wallet.
/// </summary>
internal sealed class Wallets(Stage stage) : Plot(stage)
{
    private SimulatedHub Hub => field ??= Hubs.HonestHubs.First(hub => hub.HasChain);

    private SimulatedWallet Wallet => new(World, Hub);

    private WalletChannel Channel => Wallet.Channel;

    public override void Begin() => Wallet.Open(deposit: 100);

    public override void Act()
    {
        if (OneIn(5))
        {
            Wallet.Challenge(AnyOf([.. Hub.Stored<WalletChannelChanged>()]).Channel.State);
            return;
        }

        var (step, amount) =
            Channel.Paid > 10 && OneIn(3)
                ? (WalletStep.Secure, Random.Next(1, 10))
                : (WalletStep.Spend, Random.Next(1, 30));
        Hub.Send(Service.Accounting, Wallet.SignNext(step, amount));
    }

    public override IEnumerable<string> Unfinished()
    {
        if (Channel is { Stage: WalletStage.Open, Paid.IsZero: false })
            Hub.Send(Service.Accounting, new ForceWalletChannel(SimulatedWallet.Name));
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
}
