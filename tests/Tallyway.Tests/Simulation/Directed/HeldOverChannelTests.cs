using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>Things happen to a channel while a payment is held on it for an invoice.</summary>
[Trait("Area", "simulation")]
public class HeldOverChannelTests
{
    private const string Payer = "ann@h0";

    private readonly Story _story = new();

    private World World => _story.World;

    public static TheoryData<string, string, bool> Cases()
    {
        var cases = new TheoryData<string, string, bool>();
        foreach (var path in new[] { "ann@h0 bob@h0", "ann@h0 ann@h1 ann@h2" })
        {
            foreach (var happens in new[] { "close alone", "close", "withdraw", "secret on chain" })
            {
                cases.Add(path, happens, true);
                cases.Add(path, happens, false);
            }
        }
        return cases;
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_held_payment_ends_as_its_payee_decides(string path, string happens, bool settles)
    {
        var accounts = path.Split(' ');
        var (last, payee) = (accounts[^2], accounts[^1]);
        foreach (var (from, to) in accounts.Zip(accounts.Skip(1)))
            _story.OpenChannel(from, to, 5_000);
        var bill = new HoldBill(_story, payee, 1_000, seconds: 450);
        var order = bill.HoldFrom(Payer);

        if (happens == "withdraw")
            _story.Request(last, payee, RequestKind.Withdraw, 500);
        else if (happens == "secret on chain")
            World.Chain!.Send(new Register(_story.Hubs.StatementOf(payee, last)!.State.Locks[0], bill.Secret, null));
        else
            _story.Hubs.CloseChannel(last, payee, alone: happens == "close alone");
        World.RunFor(380);
        var answer = settles ? bill.Settle() : bill.Cancel();
        World.RunUntilNone(_story.Hubs.Unfinished);
        World.RunFor(30);

        // A payee that has published its secret can be paid by the chain, whatever it tells its hub.
        var paid = _story.StateOf(order) == PaymentState.Settled ? 1_000 : 0;
        if (happens != "secret on chain")
        {
            Assert.IsType<Done>(answer);
            Assert.Equal(settles ? 1_000 : 0, paid);
        }
        _story.AssertWorth((Payer, -paid), (payee, paid));
        _story.Hubs.AssertSound();
    }

    [Fact]
    public void A_withdrawal_does_not_close_a_channel_because_a_payment_is_held_on_it()
    {
        _story.OpenChannel(Payer, "ann@h1", 5_000);
        var bill = new HoldBill(_story, "ann@h1", 1, seconds: 450);
        bill.HoldFrom(Payer);

        _story.Request(Payer, "ann@h1", RequestKind.Withdraw, 500);
        World.RunFor(5 * Timing.Patience);

        Assert.Equal(ChannelStanding.Live, Assert.Single(_story.Hub.Books.Backings).Standing);
    }

    [Theory]
    [InlineData("ann@h1")]
    [InlineData("bob@h0")]
    public void A_line_still_pays_while_a_withdrawal_waits_for_a_held_payment(string payee)
    {
        _story.OpenChannel(Payer, payee, 5_000);
        new HoldBill(_story, payee, 1, seconds: 450).HoldFrom(Payer);
        _story.Request(Payer, payee, RequestKind.Withdraw, 500);
        World.RunFor(5 * Timing.Patience);

        var order = _story.Send(Payer, payee, 100);
        World.RunFor(10);

        Assert.Equal(PaymentState.Settled, _story.StateOf(order));
    }

    [Theory]
    [InlineData(Payer)]
    [InlineData("ann@h2")]
    public void Small_holds_of_one_account_do_not_stop_other_accounts_payments_to_that_hub(string holder)
    {
        _story.OpenChannel(Payer, "ann@h1", 5_000);
        _story.OpenChannel("bob@h0", "bob@h1", 5_000);
        _story.OpenChannel("ann@h2", Payer, 5_000);
        var holds = new List<SendPayment>();
        for (var number = 1; number <= 16; number++)
        {
            var bill = new HoldBill(_story, "ann@h1", 1, seconds: 600, number);
            holds.Add(_story.Send(holder, "ann@h1", 1, bill.Invoice));
            World.RunFor(2);
        }

        _story.Pay("bob@h0", "bob@h1", 1_000);

        var refused = _story.Hubs.Finished.Select(done => done.Payment.Failure?.Code).OfType<string>();
        Assert.Equal(Enumerable.Repeat(ProblemCode.LimitReached, 8), refused);
        Assert.Equal(8, holds.Count(hold => _story.StateOf(hold) == PaymentState.Pending));
    }

    [Theory]
    [InlineData("cancels", false)]
    [InlineData("waits", false)]
    [InlineData("is down", false)]
    [InlineData("cancels", true)]
    public void A_lock_that_the_chain_pays_during_a_hold_reaches_its_payee(string then, bool twoHubsBefore)
    {
        var (forwarder, payee) = ("ann@h2", "bob@h2");
        var before = twoHubsBefore ? "ann@h1" : Payer;
        if (twoHubsBefore)
            _story.OpenChannel(Payer, before, 5_000);
        _story.OpenChannel(before, forwarder, 5_000);
        _story.Grant(payee, forwarder, 5_000);
        World.MayCorrectBooks = true;
        var bill = new HoldBill(_story, payee, 1_000, seconds: 100);
        var order = bill.HoldFrom(Payer);

        var held = _story.Hubs.StatementOf(forwarder, before)!.State.Locks[0];
        World.Chain!.Send(new Register(held, bill.Secret, null));
        if (then == "is down")
            World.TakeDown(World.Hubs[2]);
        World.RunFor(60);
        if (then == "cancels")
            bill.Cancel();
        World.RunFor(50);
        if (then == "is down")
            World.BringUp(World.Hubs[2]);
        World.RunUntilNone(_story.Hubs.Unfinished);

        var paid = _story.StateOf(order) == PaymentState.Settled ? 1_000 : 0;
        _story.AssertWorth((Payer, -paid), (forwarder, 0), (payee, paid));
    }

    [Fact]
    public void A_paid_hash_is_remembered_until_the_last_invoice_with_it_has_expired()
    {
        _story.OpenChannel(Payer, "ann@h1", 5_000);
        _story.OpenChannel("ann@h1", "ann@h2", 5_000);
        var bill = new HoldBill(_story, "ann@h2", 1_000, seconds: 100);
        var copy = new HoldBill(_story, "ann@h1", 1, seconds: 100, validFor: 20);
        bill.HoldFrom(Payer);
        copy.HoldFrom(Payer);
        bill.Settle();
        copy.Settle();
        World.RunFor(200);
        var tries = _story.Hub.Stored<LegsHeld>().Count();

        // The hub in the middle knows the secret now, and could keep a second payment.
        _story.Send(Payer, "ann@h2", 1_000, bill.Invoice);
        World.RunFor(5);

        Assert.Equal(tries, _story.Hub.Stored<LegsHeld>().Count());
    }

    [Fact]
    public void More_holds_than_a_state_has_room_for_survive_a_close_within_the_hub()
    {
        _story.OpenChannel(Payer, "bob@h0", 5_000);
        var count = ChannelTerms.MaxLocksPerSide + 6;
        var bills = Enumerable.Range(1, count).Select(n => new HoldBill(_story, "bob@h0", 10, 600, n)).ToList();
        bills.ForEach(bill => bill.HoldFrom(Payer));

        _story.Hubs.CloseChannel(Payer, "bob@h0", alone: true);
        World.RunFor(300);
        Assert.All(bills, bill => Assert.IsType<Done>(bill.Settle()));
        World.RunUntilNone(_story.Hubs.Unfinished);

        Assert.Equal(10 * count, _story.Hubs.WalletOf("bob@h0"));
        _story.Hubs.AssertSound();
    }

    [Fact]
    public void A_payee_is_paid_when_the_payers_hub_goes_away_during_the_hold()
    {
        _story.OpenChannel(Payer, "ann@h1", 5_000);
        var bill = new HoldBill(_story, "ann@h1", 1_000, seconds: 100);
        var order = bill.HoldFrom(Payer);
        World.TakeDown(_story.Hub);
        World.RunFor(97);
        Assert.IsType<Done>(bill.Settle());
        World.RunFor(130);
        World.BringUp(_story.Hub);
        World.RunUntilNone(_story.Hubs.Unfinished);

        Assert.Equal(PaymentState.Settled, _story.StateOf(order));
        _story.AssertWorth((Payer, -1_000), ("ann@h1", 1_000));
    }
}
