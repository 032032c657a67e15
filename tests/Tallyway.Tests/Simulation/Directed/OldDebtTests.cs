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
    public void A_debt_within_the_credit_that_a_channel_has_had_is_no_fault_when_a_close_brings_it_back()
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
}
