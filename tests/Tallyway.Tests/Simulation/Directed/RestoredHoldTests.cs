using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A hub is restored while hold invoices, or payments with limits on fees, are under way.</summary>
[Trait("Area", "simulation")]
public class RestoredHoldTests
{
    private const string Own = "ann@h0";
    private const string Neighbour = "bob@h0";
    private const string Peer = "ann@h1";
    private const string Far = "ann@h2";

    private readonly Story _story = new();

    private World World => _story.World;

    public static TheoryData<string, bool, string> Cases()
    {
        var cases = new TheoryData<string, bool, string>();
        foreach (var path in new[] { $"{Own} {Peer}", $"{Peer} {Own}", $"{Peer} {Own} {Far}" })
        {
            foreach (var lost in new[] { "nothing", "settle", "cancel" })
            {
                cases.Add(path, true, lost);
                cases.Add(path, false, lost);
            }
        }
        return cases;
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_held_payment_ends_once_across_a_restore(string path, bool backupHasHold, string lost)
    {
        var accounts = path.Split(' ');
        var (payer, payee) = (accounts[0], accounts[^1]);
        foreach (var (from, to) in accounts.Zip(accounts.Skip(1)))
            _story.OpenChannel(from, to, 5_000);
        var bill = new HoldBill(_story, payee, 1_000, seconds: 300);
        var early = World.BackUp(_story.Hub);
        var order = bill.HoldFrom(payer);
        var backup = backupHasHold ? World.BackUp(_story.Hub) : early;
        if (lost != "nothing")
            Assert.IsType<Done>(lost == "settle" ? bill.Settle() : bill.Cancel());
        World.RunFor(70);

        Recover(backup);
        if (lost == "nothing")
            Assert.IsType<Done>(bill.Settle());
        World.RunFor(40);

        var paid = lost == "cancel" ? 0 : 1_000;
        _story.AssertWorth((payer, -paid), (payee, paid));
        Assert.Equal(paid == 0 ? PaymentState.Failed : PaymentState.Settled, _story.StateOf(order));
    }

    [Theory]
    [InlineData(Neighbour)]
    [InlineData(Peer)]
    public void A_payee_can_settle_what_it_is_told_is_held_while_another_line_is_frozen(string payer)
    {
        _story.OpenChannel(payer, Own, 5_000);
        _story.Grant(Neighbour, Far, 100);
        var backup = World.BackUp(_story.Hub);
        World.TakeDown(World.Hubs[2]);
        _story.Restore(backup);
        _story.Accept();
        Assert.Equal(Far, Assert.Single(_story.Frozen).Peer);

        var bill = new HoldBill(_story, Own, 1_000, seconds: 60);
        var order = _story.Send(payer, Own, 1_000, bill.Invoice);
        World.RunFor(5);
        Assert.NotNull(bill.Hold);
        var answer = bill.Settle();
        World.RunFor(70);

        Assert.True(answer is Done, $"The payee got {answer}, and the payment is {_story.StateOf(order)}.");
    }

    [Theory]
    [InlineData(true, 2)]
    [InlineData(true, 20)]
    [InlineData(false, 20)]
    public void A_payee_is_paid_for_a_secret_that_it_gave_in_the_lost_time(bool backupHasHold, int secondsUp)
    {
        _story.OpenChannel(Peer, Own, 5_000);
        var bill = new HoldBill(_story, Own, 1_000, seconds: 30);
        var early = World.BackUp(_story.Hub);
        var order = bill.HoldFrom(Peer);
        var backup = backupHasHold ? World.BackUp(_story.Hub) : early;

        // The peer reads the secret in the settlement, and does not sign it. After 8 s the hub registers it.
        _story.Filter(World.Hubs[1], (_, message) =>
            message is LineSync { Proposal.Changes.Settle.Count: > 0 } sync ? sync with { Proposal = null } : message
        );
        Assert.IsType<Done>(bill.Settle());
        World.RunFor(secondsUp);
        _story.AssertWorth((Own, 1_000));
        var wasRegistered = World.Chain!.Succeeded.Any(sent => sent.Job is Register);
        World.TakeDown(_story.Hub);
        World.Pass(50 - secondsUp);

        Recover(backup);
        var again = bill.Settle();
        World.RunFor(World.Timing.Margin + 40);

        Assert.True(
            _story.WorthOf(Own) == 1_000,
            $"The payee has {_story.WorthOf(Own)}, and the payment is {_story.StateOf(order)}. "
                + $"Registered: {wasRegistered}. Settling again: {again}."
        );
    }

    [Fact]
    public void A_held_payment_on_a_frozen_line_can_be_settled_before_its_deadline()
    {
        _story.OpenChannel(Peer, Own, 5_000);
        var bill = new HoldBill(_story, Own, 1_000, seconds: 30);
        bill.HoldFrom(Peer);
        _story.Restore(World.BackUp(_story.Hub));

        var inTime = bill.Settle();
        World.RunFor(30);
        _story.Accept();
        var afterAccept = bill.Settle();
        World.RunFor(10);

        Assert.True(_story.WorthOf(Own) == 1_000, $"The payee got {inTime}, and then {afterAccept}.");
    }

    [Fact]
    public void A_secret_that_was_registered_in_the_lost_time_pays_the_payee_and_not_its_forwarder()
    {
        _story.OpenChannel(Peer, Own, 5_000);
        _story.Grant(Neighbour, Own, 5_000);
        var bill = new HoldBill(_story, Neighbour, 1_000, seconds: 30);
        var order = bill.HoldFrom(Peer);
        var backup = World.BackUp(_story.Hub);
        _story.Filter(World.Hubs[1], (_, message) =>
            message is LineSync { Proposal.Changes.Settle.Count: > 0 } sync ? sync with { Proposal = null } : message
        );
        Assert.IsType<Done>(bill.Settle());
        World.RunFor(20);
        World.TakeDown(_story.Hub);
        World.Pass(30);

        Recover(backup);
        World.RunFor(World.Timing.Margin + 40);

        Assert.Equal(PaymentState.Settled, _story.StateOf(order));
        _story.AssertWorth((Peer, -1_000), (Own, 0), (Neighbour, 1_000));
    }

    [Fact]
    public void A_hold_within_the_hub_that_was_settled_in_the_lost_time_can_be_settled_again()
    {
        _story.Grant(Neighbour, Own, 5_000);
        var bill = new HoldBill(_story, Neighbour, 1_000, seconds: 30);
        var order = bill.HoldFrom(Own);
        var backup = World.BackUp(_story.Hub);
        Assert.IsType<Done>(bill.Settle());
        World.RunFor(40);
        Assert.NotNull(_story.Hubs.FindSettled(order)?.Secret);

        Recover(backup);
        var again = bill.Settle();
        World.RunFor(40);

        Assert.True(_story.StateOf(order) == PaymentState.Settled, $"It is {_story.StateOf(order)}. Again: {again}");
    }

    [Fact]
    public void A_refund_from_the_lost_time_that_is_sent_again_with_its_key_is_made_once()
    {
        _story.OpenChannel(Peer, Own, 5_000);
        var backup = World.BackUp(_story.Hub);
        _story.Pay(Peer, Own, 1_000);
        var order = _story.Hubs.Order(Own, Peer, 400);
        Refund();

        Recover(backup);
        Refund();

        Assert.Equal(PaymentState.Settled, _story.StateOf(order));
        _story.AssertWorth((Own, 600), (Peer, -600));

        // The payment comes back under another id.
        void Refund()
        {
            var paid = Assert.Single(_story.Hub.Stored<PaymentReceived>()).Payment;
            World.Call(
                _story.Hub,
                World.Ledger.At(Service.Payments),
                order with
                {
                    Refund = Messages.Refund.Next(paid, []),
                }
            );
            World.RunFor(5);
        }
    }

    [Theory]
    [InlineData(null)]
    [InlineData(50_000)]
    public void The_rest_of_a_payment_may_spend_the_fee_that_the_whole_allowed(int? share)
    {
        _story.OpenChannel(Own, Peer, 990);
        _story.OpenChannel(Peer, Neighbour, 990);
        SetLine("cy", "Ann", 100, fee: 0);
        SetLine("bob", "cy", 10, fee: 0);
        SetLine("cy", "bob", 0, fee: 20);
        var backup = World.BackUp(_story.Hub);
        var options = share is null ? null : new PaymentOptions { MaxFeePerMillion = share };
        var order = _story.Hubs.Order(Own, Neighbour, 1_000) with { MaxFee = null, Options = options };
        _story.Hubs.Pay(Own, order);
        World.RunFor(5);
        Assert.Equal(PaymentState.Settled, _story.StateOf(order));

        Recover(backup);
        World.RunFor(120);

        var waiting = _story.Hub.Stored<PaymentStalled>(Service.Payments).LastOrDefault()?.Payment.Waiting;
        Assert.True(_story.StateOf(order) == PaymentState.Settled, $"It waits for {waiting?.For}.");
        _story.AssertWorth((Own, -1_020), (Neighbour, 1_000));
    }

    [Theory]
    [InlineData(Sizing.All)]
    [InlineData(Sizing.Debited)]
    public void A_payment_whose_route_decides_its_amount_is_made_once(Sizing sizing)
    {
        _story.OpenChannel(Own, Peer, 1_000);
        var backup = World.BackUp(_story.Hub);
        var order = _story.Hubs.Order(Own, Peer, sizing == Sizing.All ? 0 : 1_000);
        _story.Hubs.Pay(Own, order with { Options = new PaymentOptions { Sizing = sizing } });
        World.RunFor(5);
        _story.Pay(Peer, Own, 400);

        Recover(backup);

        Assert.Equal(1_000, _story.Hubs.FindSettled(order)?.Amount);
        _story.AssertWorth((Own, -600), (Peer, 600));
    }

    [Theory]
    [InlineData(Own, Peer)]
    [InlineData(Peer, Own)]
    public void An_invoice_for_any_amount_is_paid_once(string payer, string payee)
    {
        _story.OpenChannel(payer, payee, 5_000);
        var invoice = _story.InvoiceOf(payee, 0);
        var backup = World.BackUp(_story.Hub);
        var order = _story.Pay(payer, payee, 700, invoice);

        Recover(backup);
        var second = _story.Send(payer, payee, 5, invoice);
        World.RunFor(10);

        Assert.Equal((PaymentState.Settled, PaymentState.Failed), (_story.StateOf(order), _story.StateOf(second)));
        _story.AssertWorth((payer, -700), (payee, 700));
    }

    private void SetLine(string account, string peer, Amount granted, Amount fee)
    {
        var set = new SetLine(World.NewKey(), null, account, peer, granted, null, null) { FlatFee = fee };
        Assert.IsType<LineAnswer>(World.Ask(_story.Hub, World.Ledger, set));
    }

    private void Recover(Action backup)
    {
        _story.Restore(backup);
        _story.Accept();
        _story.Hubs.SendPaymentsAgain();
        World.RunFor(10);
    }
}
