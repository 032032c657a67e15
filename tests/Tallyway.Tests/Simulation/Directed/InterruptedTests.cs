using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>Batches, holds and closed lines outlast a restart.</summary>
[Trait("Area", "simulation")]
public class InterruptedTests
{
    private const string Own = "ann@h0";
    private const string Neighbour = "bob@h0";
    private const string Peer = "ann@h1";

    private readonly Story _story = new();

    private World World => _story.World;

    [Fact]
    public void A_batch_is_booked_once_wherever_a_restart_cuts_it()
    {
        _story.Grant(Neighbour, Own, 5_000);
        for (var steps = 0; steps < 15; steps++)
        {
            SendPayment[] payments = [_story.Hubs.Order(Own, Neighbour, 30), _story.Hubs.Order(Neighbour, Own, 20)];
            var batch = new SendBatch(World.NewKey(), payments);
            World.Call(_story.Hub, World.Ledger.At(Service.Payments), batch);
            for (var step = 0; step < steps; step++)
                World.Step();
            World.KillAll();
            World.Call(_story.Hub, World.Ledger.At(Service.Payments), batch);
            World.RunUntil(() => payments.All(payment => _story.StateOf(payment) == PaymentState.Settled));
        }

        _story.AssertWorth((Own, -150), (Neighbour, 150));
    }

    [Fact]
    public void Choices_on_a_closed_line_outlast_a_restart()
    {
        _story.Hubs.Change(Own, Neighbour, set => set with { AcceptsCredit = false, Forwards = false, FlatFee = 7 });
        World.RunFor(1);
        Assert.IsType<LineAnswer>(
            World.Ask(_story.Hub, World.Ledger, new CloseLine(World.NewKey(), null, "bob", "Ann"))
        );
        World.KillAll();

        var open = new SetLine(World.NewKey(), null, "bob", "Ann", 0, null, null) { Must = LineMust.BeAbsentOrSpent };
        Assert.IsType<LineAnswer>(World.Ask(_story.Hub, World.Ledger, open));

        var side = _story.Hub.Books.Lines.Single().SeenBy("Ann").Me;
        Assert.Equal((false, false, (Amount)7), (side.AcceptsCredit, side.Forwards, side.Fee.Flat));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_held_payment_outlasts_an_outage_of_the_payees_hub(bool afterSecret)
    {
        _story.OpenChannel(Peer, Own, 5_000);
        var bill = new HoldBill(_story, Own, 1_000, seconds: 100);
        var order = bill.HoldFrom(Peer);
        Assert.IsType<Refused>(World.Ask(World.Hubs[1], World.Ledger, new CancelPayment(order.Key.Id)));
        if (afterSecret)
        {
            World.RunFor(97);
            World.SetLink(_story.Hub, World.Hubs[1], up: false);
            Assert.IsType<Done>(bill.Settle());
        }

        World.TakeDown(_story.Hub);
        World.Pass(Timing.OutageSeconds);
        World.BringUp(_story.Hub);
        if (!afterSecret)
            Assert.IsType<Done>(bill.Settle());
        World.RunUntilNone(_story.Hubs.Unfinished);

        _story.AssertWorth((Peer, -1_000), (Own, 1_000));
    }
}
