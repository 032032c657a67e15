using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>The hub of a swap's maker is restored.</summary>
[Trait("Area", "simulation")]
public class RestoredSwapTests
{
    private const string Maker = "ann@h0";

    private readonly Story _story = new(withSwaps: true);

    private World World => _story.World;

    [Theory]
    [InlineData("ann@h1", "ann@h2")]
    [InlineData("bob@h0", "ann@h2")]
    [InlineData("ann@h1", "bob@h0")]
    public void A_swap_from_the_lost_time_keeps_both_its_legs(string taker, string payee)
    {
        OpenLines(taker, payee);
        Offer();
        var invoice = _story.InvoiceOf(payee, 1_000, World.SecondLedger);
        var backup = World.BackUp(_story.Hub);
        Swap(taker, invoice);
        World.RunFor(5);
        AssertBothLegs(taker, payee);

        Recover(backup);

        AssertBothLegs(taker, payee);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_maker_that_paid_in_the_lost_time_claims_the_first_leg(bool backupHasOffer)
    {
        var (taker, payee) = ("ann@h1", "ann@h2");
        OpenLines(taker, payee);
        if (backupHasOffer)
            Offer();
        var backup = World.BackUp(_story.Hub);
        Offer();
        Swap(taker, _story.InvoiceOf(payee, 1_000, World.SecondLedger));
        _story.StepUntil(() => !_story.EurosOf(payee).IsZero);

        Recover(backup);

        AssertBothLegs(taker, payee);
    }

    private void OpenLines(string taker, string payee)
    {
        _story.OpenChannel(taker, Maker, 5_000);
        _story.Grant(payee, Maker, 5_000, World.SecondLedger);
    }

    private void Offer()
    {
        var offer = new SwapOffer(_story.Hubs.NameAt(Maker, Maker), Federation.Eur, Give: 1, Take: 1, Size: 5_000);
        World.Ask(_story.Hub, World.Ledger, new SetSwapOffer(World.NewKey(), offer));
        World.RunFor(3);
    }

    private void Swap(string taker, Invoice invoice) =>
        _story.Hubs.Pay(taker, _story.Hubs.Order(taker, Maker, invoice.Amount) with { Swap = invoice });

    private void Recover(Action backup)
    {
        _story.Restore(backup);
        _story.Accept();
        _story.Hubs.SendPaymentsAgain();
        World.RunFor(30);
    }

    private void AssertBothLegs(string taker, string payee) =>
        Assert.Equal(
            "USD -1000 1000, EUR -1000 1000",
            $"USD {_story.WorthOf(taker)} {_story.WorthOf(Maker)}, EUR {_story.EurosOf(Maker)} {_story.EurosOf(payee)}"
        );
}
