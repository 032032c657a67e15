using Tallyway.Messages;
using Tallyway.Tests.Simulation.Plots;

namespace Tallyway.Tests.Simulation.Directed;

[Trait("Area", "simulation")]
public class OldDebtTests
{
    private const string Payer = "ann@h0";
    private const string Payee = "ann@h1";

    private readonly Story _story = new();

    [Fact]
    public void A_debt_from_before_a_cut_of_credit_is_no_fault_when_an_escrow_pays_a_voucher_in_full()
    {
        _story.OpenChannel(Payer, Payee, 100);
        _story.Grant(Payer, Payee, 5);
        _story.Pay(Payee, Payer, 5);
        _story.Grant(Payer, Payee, 0);
        _story.PayVoucher(Payer, _story.OpenVirtual(15, Payer, Payee), 7);

        _story.Hubs.CloseChannel(Payer, Payee, alone: true);
        _story.World.RunFor(4 * _story.World.Timing.ChallengeSeconds);

        Assert.Equal(7, _story.Hubs.WalletOf(Payee));
        _story.AssertWorth((Payer, -2), (Payee, 2));
        Assert.Empty(_story.Hub.Referee.Recount.UnbackedDebts());
    }

    [Fact]
    public void A_debt_that_a_line_has_had_during_its_channel_is_no_fault_when_a_close_brings_it_back()
    {
        _story.OpenChannel(Payer, Payee, 112);
        _story.Grant(Payee, Payer, 75);
        _story.Pay(Payer, Payee, 156);
        _story.OpenVirtual(36, Payee, Payer);
        var invoice = new HoldBill(_story, Payer, 25, seconds: 100);
        invoice.HoldFrom(Payee);
        _story.World.SetLink(_story.World.Hubs[0], _story.World.Hubs[1], up: false);
        invoice.Settle();
        _story.Hubs.Change(Payer, Payee, set => set with { DropsCredit = true });

        _story.Hubs.CloseChannel(Payer, Payee, alone: true);
        _story.World.RunFor(4 * _story.World.Timing.ChallengeSeconds);

        _story.AssertWorth((Payer, -131));
        Assert.Empty(_story.Hub.Referee.Recount.UnbackedDebts());
    }

    [Theory]
    [InlineData(6, 0)]
    [InlineData(7, 1)]
    public void A_lock_from_the_lost_time_that_rested_on_credit_backs_a_debt_of_its_size(long debt, int faults)
    {
        _story.OpenChannel(Payee, Payer, 190);
        var recount = _story.Hub.Referee.Recount;
        var backing = _story.Hub.Stored<BackingChanged>().Last().Backing;
        var hop = new Transfer(_story.Hubs.NameAt(Payer, Payer), Payee, 6);
        var leg = new Leg(Guid.NewGuid(), Guid.NewGuid(), Hash: "", [hop], default) { IsRecovered = true };

        Event[] recovery =
        [
            new LegsHeld([leg]),
            new ChannelTransferred(hop with { Amount = debt }, default),
            new BackingChanged(backing with { Standing = ChannelStanding.Closed }, default),
        ];
        foreach (var happened in recovery)
            recount.Take(new Recorded(0, happened));

        Assert.Equal(faults, recount.UnbackedDebts().Count());
    }

    [Theory]
    [InlineData("bob@h0", ProblemCode.ChannelConflict)]
    [InlineData(Payee, ProblemCode.InvalidRequest)]
    public void A_debt_cannot_be_imported_onto_collateral_or_onto_a_line_to_another_hub(string creditor, string code)
    {
        _story.OpenChannel(Payer, creditor, 100);
        Bookkeeping.Debt debt = new(_story.Hubs.NameAt(Payer, Payer), _story.Hubs.NameAt(Payer, creditor), 70);

        var import = new ImportDebts(_story.World.NewKey(), [new(_story.World.NewKey(), debt)]);
        var answer = Assert.IsType<ImportAnswer>(_story.World.Ask(_story.Hub, World.Ledger, import));

        Assert.Equal(code, answer.Problem?.Code);
        _story.AssertWorth((Payer, 0), (creditor, 0));
    }

    [Fact]
    public void Credit_that_was_cut_before_it_was_used_does_not_hide_a_debt_that_an_old_state_leaves()
    {
        var world = _story.World;
        _story.OpenChannel(Payer, Payee, 100);
        _story.Grant(Payee, Payer, 500);
        _story.Grant(Payee, Payer, 0);
        var old = _story.Hubs.StatementOf(Payer, Payee)!;
        _story.Pay(Payer, Payee, 70);

        var absent = world.Hubs[..2];
        absent.ForEach(world.TakeDown);
        var exits = new Exits(new Stage(new Random(1), world, _story.Hubs));
        exits.Begin();
        exits.Run(Payer, old);
        world.Pass(2 * world.Timing.ChallengeSeconds);
        absent.ForEach(world.BringUp);
        world.RunFor(world.Timing.ChallengeSeconds);

        Assert.Equal(0, _story.Hubs.WalletOf(Payee));
        Assert.Contains("70 base units", Assert.Single(world.Hubs[1].Referee.Recount.UnbackedDebts()));
    }
}
