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
}
