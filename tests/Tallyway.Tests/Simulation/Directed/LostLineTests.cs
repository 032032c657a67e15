using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>Lines and locks that a backup lacks, among hubs with no chain.</summary>
[Trait("Area", "simulation")]
public class LostLineTests
{
    private readonly Story _story = new(withChain: false);

    private World World => _story.World;

    [Fact]
    public void A_line_from_the_lost_time_signs_no_number_again_although_its_peer_has_no_state_to_show()
    {
        var peer = World.Hubs[3];
        var backup = World.BackUp(_story.Hub);
        _story.Filter(peer, (sender, message) =>
            sender == _story.Hub && message is LineSync { Agreed: > 0 } or LineSync { Proposal: not null }
                ? null
                : message
        );
        _story.Grant("bob@h3", "bob@h0", 50);
        var lost = NumbersSigned();
        World.TakeDown(_story.Hub);
        peer.Impostor = null;

        _story.Restore(backup);
        _story.Accept();

        Assert.NotEmpty(lost);
        Assert.Empty(NumbersSigned().Intersect(lost));
        _story.Pay("bob@h0", "bob@h3", 50);
    }

    [Fact]
    public void A_payment_that_crossed_the_hub_twice_and_was_handed_back_does_not_wait_for_itself()
    {
        string[] path = ["ann@h3", "bob@h0", "ann@h1", "ann@h0", "ann@h2"];
        foreach (var (from, to) in path.Zip(path.Skip(1)))
            _story.Grant(to, from, 50);
        var backup = World.BackUp(_story.Hub);
        _story.Filter(World.Hubs[2], (_, message) => message is Note ? null : message);
        var order = _story.Send(path[0], path[^1], 50);
        _story.StepUntil(() => World.Hubs[2].Stored<LegsHeld>().Any());
        World.RunFor(1);

        _story.Restore(backup);
        _story.Accept();
        World.RunFor(Timing.LockSeconds + (5 * World.Timing.Margin));

        Assert.NotEqual(PaymentState.Pending, _story.StateOf(order));
        Assert.Empty(_story.Hub.Books.Holds.Legs);
    }

    private List<long> NumbersSigned()
    {
        var proposed = _story.Hub.Stored<StateProposed>().Where(signed => signed.Peer == "bob@h3");
        var countersigned = _story.Hub.Stored<StateCountersigned>().Where(signed => signed.Peer == "bob@h3");
        return
        [
            .. proposed.Select(signed => signed.Proposal.Number),
            .. countersigned.Select(signed => signed.Proposal.Number),
        ];
    }
}
