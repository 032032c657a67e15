using CsCheck;
using Tallyway.Messages;
using Tallyway.Tests.Paths;

namespace Tallyway.Tests.Simulation;

[Trait("Area", "simulation")]
public class FederationTests
{
    [Fact]
    public void At_rest_capacity_is_that_of_the_same_graph_on_one_hub_and_can_be_sent_to_the_last_unit() =>
        Gen.Int.Check(20, seed =>
        {
            var random = new Random(seed);
            var world = new World(random);
            var withFees = seed % 2 == 0;
            var hubs = new Federation(world, random, withFees);
            for (var round = 0; round < 5; round++)
            {
                var (from, to) = hubs.TwoAccounts(random);
                var capacity = hubs.Capacity(from, to);
                var oracle = new Oracle(hubs.Lines.DistinctBy(line => line.Id), from, to);
                Assert.Equal(oracle.MaxFlow(), capacity.UpperBound);
                Assert.True(withFees || capacity.Sendable == oracle.FlowWithin(6));
                if (capacity.Sendable.IsZero)
                    continue;

                var order = hubs.Order(from, to, capacity.Sendable);
                hubs.HubOf(from).Send(Service.Payments, order);
                world.RunFor(4);
                Assert.Equal(
                    PaymentState.Settled,
                    hubs.Finished.Single(done => done.Payment.Id == order.Key.Id).Payment.State
                );
            }
            hubs.AssertSound();
        });

    [Theory]
    [InlineData(Service.Routing)]
    [InlineData(Service.Routing, Service.Transport)]
    public void A_payment_that_fits_is_not_refused_while_its_hub_learns_the_announcements_again(
        params Service[] restarted
    ) => Gen.Int.Check(20, seed =>
        {
            var random = new Random(seed);
            var world = new World(random);
            var hubs = new Federation(world, random, withFees: false);
            var (from, to, amount) = LargestPaymentBetweenHubs(hubs);
            var payer = hubs.HubOf(from);
            var others = world.Hubs.FindAll(hub => hub != payer);

            others.ForEach(other => world.SetLink(payer, other, up: false));
            var order = hubs.Order(from, to, amount);
            payer.Send(Service.Payments, order);
            world.RunFor(3);

            foreach (var (_, node) in payer.Nodes.Where(node => restarted.Contains(node.Key.Service)))
                node.Restart();
            world.RunFor(2);
            others.ForEach(other => world.SetLink(payer, other, up: true));
            world.RunUntil(() => hubs.Finished.Count > 0);

            Assert.Null(Assert.Single(hubs.Finished).Payment.Failure);
        });

    [Fact]
    public void A_payment_that_does_not_fit_is_still_refused_after_a_restart_even_if_no_peer_comes_back()
    {
        var random = new Random(1);
        var world = new World(random);
        var hubs = new Federation(world, random, withFees: false);
        var (from, to, _) = LargestPaymentBetweenHubs(hubs);
        var payer = hubs.HubOf(from);
        world.Hubs.FindAll(hub => hub != payer).ForEach(other => world.SetLink(payer, other, up: false));
        world.KillAll();

        payer.Send(Service.Payments, hubs.Order(from, to, 1_000_000));
        world.RunFor(19);

        Assert.Equal(PaymentState.Failed, Assert.Single(hubs.Finished).Payment.State);
    }

    private static (string From, string To, Amount Amount) LargestPaymentBetweenHubs(Federation hubs)
    {
        var payments =
            from payer in hubs.Accounts
            from payee in hubs.Accounts
            where hubs.HubOf(payer) != hubs.HubOf(payee)
            select (From: payer, To: payee, Amount: hubs.Capacity(payer, payee).Sendable);
        return payments.MaxBy(payment => payment.Amount);
    }
}
