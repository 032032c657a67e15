using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>The hub at one end of a payment or of a virtual channel is restored.</summary>
[Trait("Area", "simulation")]
public class RestoredEndTests
{
    private const string Own = "ann@h0";
    private const string Neighbour = "bob@h0";
    private const string Peer = "ann@h1";

    private readonly Story _story = new();

    private World World => _story.World;

    [Fact]
    public void A_payment_with_one_part_within_the_hub_and_one_through_another_arrives_whole_when_sent_again()
    {
        _story.OpenChannel(Own, Neighbour, 400);
        _story.OpenChannel(Own, Peer, 600);
        _story.OpenChannel(Peer, Neighbour, 600);
        var backup = World.BackUp(_story.Hub);
        var order = _story.Pay(Own, Neighbour, 1_000);

        Recover(backup);

        Assert.Equal(PaymentState.Settled, _story.StateOf(order));
        _story.AssertWorth((Own, -1_000), (Neighbour, 1_000));
    }

    [Theory]
    [InlineData(Neighbour, Own, Peer, false)]
    [InlineData(Neighbour, Own, Peer, true)]
    [InlineData(Peer, Own, Neighbour, true)]
    public void A_virtual_channel_from_the_lost_time_pays_its_voucher(
        string payer,
        string by,
        string payee,
        bool closed
    )
    {
        _story.OpenChannel(payer, by, 5_000);
        _story.OpenChannel(by, payee, 5_000);
        var backup = World.BackUp(_story.Hub);
        var channel = _story.OpenVirtual(1_000, payer, by, payee);
        _story.PayVoucher(payer, channel, 700);
        if (closed)
            _story.CloseVirtual(payer, channel);

        Recover(backup);
        World.RunFor(3 * World.Timing.Margin);

        _story.AssertWorth((payer, -700), (by, 0), (payee, 700));
    }

    [Fact]
    public void A_voucher_after_a_restore_adds_to_those_that_the_payee_has()
    {
        _story.OpenChannel(Own, Peer, 5_000);
        var channel = _story.OpenVirtual(1_000, Own, Peer);
        var backup = World.BackUp(_story.Hub);
        _story.PayVoucher(Own, channel, 700);

        Recover(backup);
        _story.PayVoucher(Own, channel, 200);
        _story.CloseVirtual(Own, channel);

        _story.AssertWorth((Own, -900), (Peer, 900));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(Timing.LockSeconds)]
    public void A_payee_is_paid_for_an_invoice_whose_secret_it_gave_out_in_the_lost_time(int secondsDown)
    {
        _story.OpenChannel(Peer, Own, 5_000);
        var invoice = _story.InvoiceOf(Own, 1_000);
        var backup = World.BackUp(_story.Hub);

        // The peer reads the secret in the settlement, and does not sign it.
        _story.Filter(World.Hubs[1], (_, message) =>
            message is LineSync { Proposal.Changes.Settle.Count: > 0 } sync ? sync with { Proposal = null } : message
        );
        _story.Send(Peer, Own, 1_000, invoice);
        World.RunFor(2);
        _story.AssertWorth((Own, 1_000));
        World.TakeDown(_story.Hub);
        World.Pass(secondsDown);

        Recover(backup);
        World.RunFor(World.Timing.Margin + 20);

        _story.AssertWorth((Own, 1_000));
    }

    [Fact]
    public void An_app_that_was_opened_in_the_lost_time_pays_both_players_when_the_other_closes_it()
    {
        var backup = World.BackUp(_story.Hub);
        var (player, other) = (_story.Hubs.PlayerOf(Own), _story.Hubs.PlayerOf(Peer));
        var create = new CreateApp(
            World.NewKey(),
            player,
            Federation.Usd,
            "0x00000000000000000000000000000000000000aa",
            [new AppSeat(player.Party, 1_000), new AppSeat(other.Party, 1)],
            "0x",
            Chain: null,
            World.Timing.ChallengeSeconds,
            Seconds: 40
        );
        _story.Hub.Send(Service.Channels, create);
        World.RunFor(3);
        var app = World.Hubs[1].Stored<AppChanged>(Service.Channels).Last().App.Id;
        World.Hubs[1].Send(Service.Channels, new ActInApp(World.NewKey(), other, app, AppVerb.Accept, Turn: null));
        World.RunFor(45);
        _story.AssertWorth((Own, -1_000), (Peer, -1));

        Recover(backup);
        World.Hubs[1].Send(Service.Channels, new ActInApp(World.NewKey(), other, app, AppVerb.Force, Turn: null));
        World.RunFor(2 * World.Timing.ChallengeSeconds);

        _story.AssertWorth((Own, 0));
    }

    [Fact]
    public void Credit_that_the_peer_refused_in_the_lost_time_is_not_offered_again_and_again()
    {
        _story.Hubs.Change(Own, Peer, set => set with { Granted = 50 });
        World.RunFor(2);
        var backup = World.BackUp(_story.Hub);
        _story.Hubs.Change(Peer, Own, set => set with { AcceptsCredit = false });
        World.RunFor(2);

        _story.Restore(backup);
        _story.Hubs.Change(Own, Peer, set => set with { Granted = 70 });
        World.RunFor(1);
        World.Ask(_story.Hub, World.Ledger, new AcceptRecovery(World.NewKey()));

        var line = _story.Hub.Books.Lines.Single(line => line.Id == LineId.Of("Ann", Peer));
        Assert.Equal(Amount.Zero, line.SeenBy("Ann").Me.Granted);
    }

    private void Recover(Action backup)
    {
        _story.Restore(backup);
        _story.Accept();
        _story.Hubs.SendPaymentsAgain();
        World.RunFor(10);
    }
}
