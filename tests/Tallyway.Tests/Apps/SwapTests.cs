using CsCheck;
using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Apps;

/// <summary>A payer, a maker and a payee, on one simulated hub or several.</summary>
[Trait("Area", "apps")]
public class SwapTests
{
    private static readonly AssetTerms Usd = new("USD", 2),
        Eur = new("EUR", 2);

    [Fact]
    public void Rounding_never_pays_out_more_than_the_rate_allows() =>
        Gen.Select(Gen.Long[1, 1_000_000], Gen.Long[1, 1_000_000], Gen.Long[1, long.MaxValue / 2])
            .Check(2_000, drawn =>
            {
                var offer = new SwapOffer("maker", Eur, drawn.Item1, drawn.Item2, Amount.Max);
                var wanted = drawn.Item3;
                var price = Amount.Clamp(offer.PriceOf((Amount)wanted));

                Assert.True(offer.WorthOf(price) >= wanted && offer.WorthOf(price - 1) < wanted);
                Assert.True(
                    offer.WorthOf(price).BaseUnits * offer.Take.BaseUnits <= price.BaseUnits * offer.Give.BaseUnits
                );
            });

    [Theory]
    [InlineData("h h h", true)]
    [InlineData("h h h", false)]
    [InlineData("a m z", true)]
    [InlineData("a m z", false)]
    [InlineData("a m a", true)]
    public void A_swap_whose_services_all_die_at_any_one_step_completes_both_legs_or_neither(
        string hubs,
        bool payeeHasRoom
    )
    {
        for (var (step, wasOver) = (0, false); !wasOver; step++)
        {
            var swap = new Scene(hubs.Split(' '), payeeHasRoom);
            for (var taken = 0; taken < step; taken++)
                swap.World.Step();
            wasOver = swap.IsOver();

            swap.World.KillAll();
            swap.Send();
            swap.World.RunUntil(swap.IsOver);

            Assert.Equal(payeeHasRoom ? "-11 11 -10 10 Settled" : "0 0 0 0 Failed", swap.Describe());
            Assert.Empty(swap.World.Accusations);
        }
    }

    [Fact]
    public void A_maker_does_not_pay_once_the_first_leg_is_about_to_expire()
    {
        var swap = new Scene(["h", "h", "h"], payeeHasRoom: true);
        swap.World.RunUntil(swap.IsOver);
        var invoice = (
            (InvoiceIssued)
                swap.World.Ask(
                    swap.World.Hubs[0],
                    World.SecondLedger,
                    new IssueInvoice(swap.World.NewKey(), "zoe", Eur, 10, null, 600)
                )
        ).Invoice;
        var late = new SecondLeg(
            World.Ledger,
            Guid.Empty,
            NotAfter: UnixTime.Of(swap.World.Now.AddSeconds(-1)),
            IsStrict: true
        );

        swap.World.Hubs[0]
            .Nodes[Address.Directory]
            .Inbox.Add(new(new PaySecondLeg(new SwapBegun("maker", invoice, 10, late))));
        swap.World.RunFor(3);

        Assert.Equal(
            ProblemCode.Expired,
            ((PaymentEvent)swap.World.Hubs[0].Nodes[World.SecondLedger.At(Service.Payments)].Journal[^1].Event)
                .Payment
                .Failure
                ?.Code
        );
    }

    private sealed class Scene
    {
        private readonly List<(SimulatedHub Hub, Account Account)> _parties = [];
        private readonly SendPayment _order;

        public Scene(string[] hubs, bool payeeHasRoom)
        {
            foreach (var hub in hubs.Distinct().Select(name => World.AddHub(name, World.SecondLedger)).ToList())
            {
                Array.ForEach([Usd, Eur], asset =>
                    World.Ask(
                        hub,
                        Address.Directory,
                        new CreateAsset(World.NewKey(), asset.Code, 2, AutoClear: false, GeoEquivalent: null)
                    )
                );
                World.Join(hub);
            }

            foreach (
                var (hub, name) in hubs.Select(name => World.Hubs.Single(hub => hub.Name == name))
                    .Zip(["ann", "maker", "zoe"])
            )
            {
                _parties.Add(
                    (
                        hub,
                        (
                            (AccountAnswer)
                                World.Ask(
                                    hub,
                                    Address.Directory,
                                    new CreateAccount(World.NewKey(), name, World.NewKey().Id, name)
                                )
                        ).Account
                    )
                );
            }
            Grant(1, 0, World.Ledger, Usd, 100);
            Grant(2, 1, World.SecondLedger, Eur, payeeHasRoom ? 100 : 9);
            World.Ask(
                _parties[1].Hub,
                World.Ledger,
                new SetSwapOffer(World.NewKey(), new SwapOffer("maker", Eur, Give: 10, Take: 11, Size: 50))
            );
            World.RunFor(3);

            var invoice = (InvoiceIssued)
                World.Ask(
                    _parties[2].Hub,
                    World.SecondLedger,
                    new IssueInvoice(World.NewKey(), "zoe", Eur, 10, null, 600)
                );
            _order = new SendPayment(World.NewKey(), null, "ann", NameAt(0, 1), 11, null) { Swap = invoice.Invoice };
            Send();
        }

        public World World { get; } = new(new Random(7));

        private Payment? Final =>
            _parties[0]
                .Hub.JournalOf(Service.Payments)
                .Select(recorded => ((PaymentEvent)recorded.Event).Payment)
                .SingleOrDefault(payment => payment.State != PaymentState.Pending);

        public void Send() => _parties[0].Hub.Send(Service.Payments, _order);

        public bool IsOver() =>
            Final is not null
            && World.Hubs.TrueForAll(hub =>
                hub.Books.Holds.Legs is [] && hub.BooksOf(World.SecondLedger).Holds.Legs is []
            );

        public string Describe() =>
            $"{BalanceOf(0, World.Ledger)} {BalanceOf(1, World.Ledger)} {BalanceOf(1, World.SecondLedger)} "
            + $"{BalanceOf(2, World.SecondLedger)} {Final!.State}";

        private Balance BalanceOf(int party, Address ledger) =>
            _parties[party].Hub.BooksOf(ledger).Lines.Single().SeenBy(_parties[party].Account.Name).Balance;

        private string NameAt(int viewer, int party) =>
            _parties[party] is var (hub, account) && hub == _parties[viewer].Hub
                ? account.Name
                : Names.Qualify(account.Name, hub.Name);

        private void Grant(int by, int to, Address ledger, AssetTerms asset, Amount credit)
        {
            var (hub, own) = _parties[by];
            var (peerHub, peer) = _parties[to];
            var opening = new PeerLineSetup(
                own.ToKey(),
                LineHeader.Between(own.ToParty(hub.Name), peer.ToParty(peerHub.Name), asset)
            );
            World.Ask(
                hub,
                ledger,
                new SetLine(World.NewKey(), null, own.Name, NameAt(by, to), credit, null, null) { Opening = opening }
            );
        }
    }
}
