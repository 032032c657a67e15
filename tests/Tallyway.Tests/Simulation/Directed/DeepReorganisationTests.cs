using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A reorganisation below the depth takes a deposit that the hubs have counted.</summary>
[Trait("Area", "simulation")]
public class DeepReorganisationTests
{
    private const string Payer = "ann@h0";
    private const string Payee = "ann@h1";

    private readonly Story _story = new();
    private readonly SimulatedWallet _wallet;
    private readonly long _beforeDeposits;

    public DeepReorganisationTests()
    {
        _wallet = new SimulatedWallet(World, _story.Hub);
        _beforeDeposits = World.Chain!.Head;
    }

    private World World => _story.World;

    private Line WalletsLine =>
        _story.Hub.Books.Lines.Single(line => line.Id == LineId.Of(SimulatedWallet.Name, House.Name));

    private Amount OwedToWallet => Amount.Clamp(WalletsLine.SeenBy(SimulatedWallet.Name).Balance);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_line_between_hubs_pays_nothing_until_its_deposit_is_back(bool hubsRestart)
    {
        _story.OpenChannel(Payer, Payee, 100);
        _story.Pay(Payer, Payee, 30);

        LoseDeposits();
        if (hubsRestart)
            World.KillAll();
        var refused = _story.Send(Payer, Payee, 70);
        World.RunFor(30);
        Assert.Equal(PaymentState.Failed, _story.StateOf(refused));

        MineDepositsAgain();
        _story.Pay(Payer, Payee, 5);
        _story.Hubs.CloseChannel(Payer, Payee, alone: false);
        World.RunFor(30);
        Assert.Equal(35, _story.Hubs.WalletOf(Payee));
        _story.AssertWorth((Payer, -35), (Payee, 35));
    }

    [Fact]
    public void A_wallet_spends_nothing_that_it_got_for_a_deposit_until_that_is_back()
    {
        _wallet.Open(deposit: 100);
        World.Ask(_story.Hub, World.Ledger, _wallet.SignNext(WalletStep.Spend, 60));

        LoseDeposits();
        PayHouse(10);
        Assert.Equal(60, OwedToWallet);

        MineDepositsAgain();
        PayHouse(10);
        Assert.Equal(50, OwedToWallet);
    }

    [Fact]
    public void A_wallet_does_not_free_its_balance_by_closing_the_channel_that_lacks_its_deposit()
    {
        _wallet.Open(deposit: 100);
        World.Ask(_story.Hub, World.Ledger, _wallet.SignNext(WalletStep.Spend, 60));
        LoseDeposits();

        _wallet.Challenge(_wallet.Channel.State);
        World.RunFor(2 * World.Timing.ChallengeSeconds);
        PayHouse(10);
        Assert.Equal((WalletStage.Challenged, 60), (_wallet.Channel.Stage, OwedToWallet));

        MineDepositsAgain();
        PayHouse(10);
        Assert.Equal((WalletStage.Closed, 50), (_wallet.Channel.Stage, OwedToWallet));
        Assert.Equal(60, World.Chain!.Confirmed.FundsOf(ChainState.Destination(_wallet.Channel.Terms.House)));
    }

    [Fact]
    public void A_wallet_that_gives_back_what_it_got_for_a_lost_deposit_can_go_on()
    {
        _wallet.Open(deposit: 100);
        World.Ask(_story.Hub, World.Ledger, _wallet.SignNext(WalletStep.Spend, 60));
        LoseDeposits();

        World.Ask(_story.Hub, World.Ledger, _wallet.SignNext(WalletStep.Secure, 60));
        World.Ask(_story.Hub, World.Ledger, _wallet.SignNext(WalletStep.Close, 0));

        Assert.Equal(WalletStage.Closed, _wallet.Channel.Stage);
        Assert.False(WalletsLine.IsPaused);
    }

    private void LoseDeposits()
    {
        World.Chain!.MinesNoDeposits = true;
        World.Chain.Reorganise(lastKept: _beforeDeposits);
        World.RunFor(5);
    }

    private void MineDepositsAgain()
    {
        World.Chain!.MinesNoDeposits = false;
        World.RunFor(20);
    }

    private void PayHouse(Amount amount)
    {
        var key = World.NewKey();
        var transfer = new Movement(MovementKind.Transfer, SimulatedWallet.Name, House.Name, amount);
        World.Ask(_story.Hub, World.Ledger, new MoveFunds(key, key.Id, FundsStep.Book, [transfer]));
    }
}
