using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A channel ends after a reorganisation below the depth has taken money out of it.</summary>
[Trait("Area", "simulation")]
public class ReorganisedCloseTests
{
    private const string Payer = "ann@h0";
    private const string Payee = "ann@h1";
    private const string Stranger = "0x000000000000000000000000000000000000beef";

    private readonly Story _story = new();

    private World World => _story.World;

    private SimulatedChain Chain => World.Chain!;

    [Fact]
    public void A_close_is_booked_once_the_difference_is_deposited_after_its_first_payout()
    {
        _story.OpenChannel(Payer, Payee, 100);
        var beforeTopUp = Chain.Head;
        _story.Request(Payer, Payee, RequestKind.Deposit, 50);
        _story.Pay(Payer, Payee, 120);
        var channel = _story.Hubs.StatementOf(Payer, Payee)!.ChannelId();
        LoseAllAfter(beforeTopUp);

        _story.Hubs.CloseChannel(Payee, Payer, alone: true);
        World.RunFor(2 * World.Timing.ChallengeSeconds);
        Chain.Send(new Transaction(new Fill(channel, 0, Nitro.NoAddress, 50), Stranger));
        World.RunFor(World.Timing.ChallengeSeconds);

        Assert.Equal(120, _story.Hubs.WalletOf(Payee));
        Assert.False(_story.Hubs.Lines.Any(line => line.IsPaused), "All is paid, and the line is still paused.");
    }

    [Fact]
    public void A_wallet_goes_on_once_the_difference_is_deposited_after_the_first_payout()
    {
        var wallet = new SimulatedWallet(World, _story.Hub);
        wallet.Open(deposit: 50);
        var beforeTopUp = Chain.Head;
        var topUp = new Fill(wallet.Channel.Id, 1, Nitro.NoAddress, 100);
        Chain.Send(new Transaction(topUp, SimulatedWallet.Name) { Expected = 50 });
        World.RunFor(10);
        World.Ask(_story.Hub, World.Ledger, wallet.SignNext(WalletStep.Spend, 80));
        LoseAllAfter(beforeTopUp);

        World.Ask(_story.Hub, World.Ledger, wallet.SignNext(WalletStep.Close, 0));
        World.RunFor(30);
        Chain.Send(new Transaction(new Fill(wallet.Channel.Id, 2, Nitro.NoAddress, 50), Stranger));
        World.RunFor(World.Timing.ChallengeSeconds);

        Assert.Equal(80, Chain.Confirmed.FundsOf(ChainState.Destination(wallet.Channel.Terms.House)));
        Assert.Equal(WalletStage.Closed, wallet.Channel.Stage);
    }

    [Fact]
    public void An_old_state_does_not_win_a_channel_whose_withdrawal_was_undone()
    {
        _story.OpenChannel(Payer, Payee, 100);
        var old = _story.Hubs.StatementOf(Payer, Payee)!;
        _story.Pay(Payer, Payee, 60);
        var beforeWithdrawal = Chain.Head;
        _story.Request(Payer, Payee, RequestKind.Withdraw, 10);
        Assert.Equal(-90, _story.Hubs.WalletOf(Payer));
        LoseAllAfter(beforeWithdrawal);

        var under = old.State.SignedIn(old.Line).Channel;
        var state = Candidate.Of(old);
        Chain.Send(new Press(old.ChannelId(), Pressure.Challenge, under, state));
        World.RunFor(World.Timing.ChallengeSeconds + 10);
        Chain.Send(new PayOut(old.ChannelId(), [state.Outcome], Hex.Of(state.HashIn(old.ChannelId())), Round: 0, []));
        _story.Hubs.CloseChannel(Payee, Payer, alone: true);
        World.RunFor(2 * World.Timing.ChallengeSeconds);

        Assert.Equal("-60, 60", $"{_story.Hubs.WalletOf(Payer)}, {_story.Hubs.WalletOf(Payee)}");
    }

    /// <summary>The transactions of those blocks are not mined again.</summary>
    private void LoseAllAfter(long block)
    {
        Chain.Reorganise(lastKept: block);
        Chain.ForgetPool();
        World.RunFor(5);
    }
}
