using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A peer is away while the hub is restored, and comes back later.</summary>
[Trait("Area", "simulation")]
public class AbsentPeerTests
{
    private const string Payer = "ann@h0";
    private const string Payee = "ann@h1";

    private readonly Story _story = new();

    private World World => _story.World;

    [Fact]
    public void A_credit_line_that_was_given_up_on_pays_again_once_its_peer_is_back()
    {
        _story.Grant(Payee, Payer, 5_000);
        LoseAPaymentAndGiveUpOnThePeer();

        BringThePeerBack();

        _story.Pay(Payer, Payee, 1);
        _story.AssertWorth((Payer, -1_001), (Payee, 1_001));
    }

    [Fact]
    public void A_channel_that_was_given_up_on_and_closed_alone_leaves_a_line_that_pays()
    {
        _story.OpenChannel(Payer, Payee, 5_000);
        LoseAPaymentAndGiveUpOnThePeer();
        _story.Hubs.CloseChannel(Payer, Payee, alone: true);
        World.RunFor(10);

        BringThePeerBack();
        World.RunFor(3 * World.Timing.ChallengeSeconds);

        Assert.Equal((-1_000, 1_000), (_story.Hubs.WalletOf(Payer), _story.Hubs.WalletOf(Payee)));
        Assert.DoesNotContain(_story.Hubs.Lines, line => line.IsPaused);
    }

    [Fact]
    public void A_payment_over_a_line_from_the_lost_time_is_not_made_again_while_that_peer_is_away()
    {
        _story.Grant("ann@h2", Payee, 5_000);
        _story.Grant("ann@h3", Payer, 5_000);
        var backup = World.BackUp(_story.Hub);
        _story.Grant(Payee, Payer, 5_000);
        _story.Pay(Payer, "ann@h2", 1_000);
        _story.Grant("ann@h2", "ann@h3", 5_000);
        World.TakeDown(World.Hubs[1]);

        _story.Restore(backup);
        _story.Accept();
        World.RunFor(15);
        _story.Hubs.SendPaymentsAgain();
        World.RunFor(15);
        BringThePeerBack();

        _story.AssertWorth((Payer, -1_000), ("ann@h2", 1_000));
    }

    private void LoseAPaymentAndGiveUpOnThePeer()
    {
        var backup = World.BackUp(_story.Hub);
        _story.Pay(Payer, Payee, 1_000);
        World.TakeDown(World.Hubs[1]);
        _story.Restore(backup);
        _story.Accept(unanswered: true);
    }

    private void BringThePeerBack()
    {
        World.BringUp(World.Hubs[1]);
        World.Pass(15);
        _story.Accept();
    }
}
