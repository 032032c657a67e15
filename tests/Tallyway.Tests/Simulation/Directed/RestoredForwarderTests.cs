using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A hub is restored while a payment passes through it.</summary>
[Trait("Area", "simulation")]
public class RestoredForwarderTests
{
    private const string Payer = "ann@h1";
    private const string Forwarder = "ann@h0";
    private const string Payee = "ann@h2";

    private readonly Story _story = new();

    public RestoredForwarderTests()
    {
        _story.OpenChannel(Payer, Forwarder, 5_000);
        _story.OpenChannel(Forwarder, Payee, 5_000);
    }

    private World World => _story.World;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_forwarder_claims_on_its_accepted_lines_whether_or_not_another_line_is_frozen(bool anotherIsFrozen)
    {
        _story.Grant("bob@h0", "bob@h3", 10);
        var backup = World.BackUp(_story.Hub);
        _story.Send(Payer, Payee, 1_000, _story.InvoiceOf(Payee, 1_000));
        _story.StepUntil(() => World.Hubs[2].Stored<InvoicePaid>().Any());
        World.TakeDown(_story.Hub);
        if (anotherIsFrozen)
            World.TakeDown(World.Hubs[3]);

        _story.Restore(backup);
        _story.Accept();
        Assert.DoesNotContain(_story.Frozen, line => line.Peer != "bob@h3");
        World.RunFor(3 * World.Timing.Margin);
        World.BringUp(World.Hubs[3]);
        World.RunFor(6);
        _story.Accept();
        World.RunFor(World.Timing.Margin);

        _story.AssertWorth((Payer, -1_000), (Forwarder, 0), (Payee, 1_000));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(15)]
    public void A_lock_whose_countersignature_was_lost_with_the_data_is_not_passed_on_a_second_time(int secondsDown)
    {
        var backup = World.BackUp(_story.Hub);
        _story.Filter(World.Hubs[1], (sender, message) => sender == _story.Hub ? null : message);
        _story.Send(Payer, Payee, 1_000, _story.InvoiceOf(Payee, 1_000));
        World.RunFor(2);
        _story.AssertWorth((Payee, 1_000));
        World.TakeDown(_story.Hub);
        World.Hubs[1].Impostor = null;
        World.Pass(secondsDown);

        _story.Restore(backup);
        Assert.DoesNotContain(_story.Frozen, line => line.LacksHistory);
        _story.Accept();
        World.RunFor(4 * World.Timing.Margin);

        _story.AssertWorth((Payer, -1_000), (Forwarder, 0), (Payee, 1_000));
    }

    [Fact]
    public void A_lock_whose_countersignature_was_lost_is_offered_again_though_its_payer_has_dropped_the_credit()
    {
        _story.Grant("bob@h0", "bob@h1", 100);
        _story.Grant("bob@h2", "bob@h0", 100);
        var backup = World.BackUp(_story.Hub);
        _story.Filter(World.Hubs[1], (sender, message) => sender == _story.Hub ? null : message);
        _story.Send("bob@h1", "bob@h2", 44, _story.InvoiceOf("bob@h2", 44));
        World.RunFor(2);
        _story.Hubs.Change("bob@h1", "bob@h0", set => set with { DropsCredit = true });
        World.TakeDown(_story.Hub);
        World.Hubs[1].Impostor = null;

        _story.Restore(backup);
        _story.Accept();
        World.RunFor(4 * World.Timing.Margin);

        _story.AssertWorth(("bob@h1", -44), ("bob@h0", 0), ("bob@h2", 44));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_intermediary_gains_and_loses_nothing_by_a_virtual_channel_from_the_lost_time(bool wasClosed)
    {
        var backup = World.BackUp(_story.Hub);
        var channel = _story.OpenVirtual(1_000, Payer, Forwarder, Payee);
        _story.PayVoucher(Payer, channel, 700);
        if (wasClosed)
            _story.CloseVirtual(Payer, channel);

        _story.Restore(backup);
        _story.Accept();
        World.RunFor(3 * World.Timing.Margin);

        _story.AssertWorth((Payer, -700), (Forwarder, 0), (Payee, 700));
    }

    [Fact]
    public void A_recovered_lock_is_claimed_while_a_longer_one_with_the_same_hash_is_open()
    {
        var backup = World.BackUp(_story.Hub);
        var (payer, payee) = (new ScriptedPeer(_story, Payer), new ScriptedPeer(_story, Payee));
        var secret = Hex.Of(Hex.Word(1));
        foreach (var (amount, seconds) in new[] { (4_000, 60), (1, 400) })
        {
            var offer = payer.LockOf(amount, Hex.LockOf(secret), seconds + World.Timing.Margin);
            payer.Offer(offer with { Onward = [new Hop(Payee, amount, payer.Now + seconds)] });
            payee.Accept(payee.AwaitProposal());
        }

        World.Hubs[1..].ForEach(other => other.Version = 1);
        _story.Restore(backup);
        _story.Accept();
        payee.Accept(payee.AwaitProposal());
        payee.Propose(Changes.None with { Settle = [new Settlement(payee.State.Locks[0].Id, secret)] });
        World.Pass(400 + (2 * World.Timing.Margin));

        Assert.True(_story.WorthOf(Forwarder).Sign >= 0, $"The forwarder has {_story.WorthOf(Forwarder)}.");
    }

    [Fact]
    public void Two_restores_from_one_backup_move_each_payment_once()
    {
        var backup = World.BackUp(_story.Hub);
        var again = World.BackUp(_story.Hub);
        foreach (var restore in new[] { backup, again })
        {
            _story.Pay(Payer, Payee, 100);
            _story.Pay(Forwarder, Payee, 10);
            _story.Restore(restore);
            _story.Accept();
            _story.Hubs.SendPaymentsAgain();
            World.RunFor(10);
        }

        _story.AssertWorth((Payer, -200), (Forwarder, -20), (Payee, 220));
    }
}
