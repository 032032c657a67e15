using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A peer keeps proposals that it has not answered, and chooses later which of them the chain sees.</summary>
[Trait("Area", "simulation")]
public class WithheldProposalTests
{
    private const string Honest = "ann@h0";
    private const string Hostile = "ann@h1";

    private readonly Story _story = new();

    private World World => _story.World;

    [Fact]
    public void A_peer_that_refuses_a_settlement_and_then_signs_it_cannot_take_the_lock_back_on_the_chain()
    {
        _story.OpenChannel(Hostile, Honest, 5_000);
        var peer = new ScriptedPeer(_story, Hostile);
        var payment = peer.PaymentOf(5_000);
        peer.Offer(payment);
        var settling = peer.AwaitProposal();
        peer.Refuse(payment.Lock);
        var withTheLockOpen = peer.AwaitProposal();
        peer.Accept(settling);
        _story.AssertWorth((Honest, 5_000));

        World.Pass((int)(payment.Expiry - peer.Now) + 5);
        peer.Publish(Pressure.Challenge, withTheLockOpen);
        AwaitPayout();

        Assert.Equal(5_000, _story.Hubs.WalletOf(Honest));
    }

    [Fact]
    public void Refusing_settlements_one_by_one_costs_the_hub_no_more_than_six_challenges()
    {
        _story.OpenChannel(Hostile, Honest, 5_000);
        var peer = new ScriptedPeer(_story, Hostile);
        var payments = Enumerable.Range(0, 12).Select(_ => peer.PaymentOf(10)).ToArray();
        peer.Offer(payments);
        List<Statement> kept = [peer.AwaitProposal()];
        foreach (var payment in payments)
        {
            peer.Refuse(payment.Lock);
            World.Pass(1);
            if (peer.HasNewProposal)
                kept.Add(peer.AwaitProposal());
        }

        _story.Hubs.CloseChannel(Honest, Hostile, alone: true);
        foreach (var statement in kept)
        {
            World.Pass(12);
            peer.Publish(Pressure.Checkpoint, statement);
        }
        AwaitPayout();

        var gasAddress = SimulatedChain.ProfileFor(_story.Hub.Profile.Keys).GasAddress;
        Assert.InRange(World.Chain!.Transactions.Count(sent => sent.From == gasAddress && sent.Job is Press), 1, 6);
    }

    [Fact]
    public void A_peer_that_does_not_sign_the_end_of_its_credit_pays_only_out_of_collateral()
    {
        _story.OpenChannel(Hostile, Honest, 5_000);
        _story.Grant(Honest, Hostile, 5_000);
        var peer = new ScriptedPeer(_story, Hostile);
        _story.Grant(Honest, Hostile, 0);

        // The first lock is refused, and still takes all the collateral in the state's outcome.
        var junk = peer.LockOf(5_000, Hex.LockOf(Hex.Of(Hex.Word(1))), seconds: 20);
        peer.Offer(junk, peer.PaymentOf(5_000));
        World.Pass(3);
        var told = _story.WorthOf(Honest);
        _story.Hubs.CloseChannel(Honest, Hostile, alone: true);
        AwaitPayout();

        Assert.Equal(told, _story.Hubs.WalletOf(Honest));
    }

    [Fact]
    public void A_payee_that_is_down_while_its_peer_challenges_without_the_settlement_is_still_paid()
    {
        _story.OpenChannel(Hostile, Honest, 5_000);
        var peer = new ScriptedPeer(_story, Hostile);
        var beforeTheLock = peer.Agreed;
        peer.Offer(peer.PaymentOf(5_000));
        peer.AwaitProposal();

        World.TakeDown(_story.Hub);
        peer.Publish(Pressure.Challenge, beforeTheLock);
        World.Pass(Timing.OutageSeconds);
        World.BringUp(_story.Hub);
        AwaitPayout();

        Assert.Equal(5_000, _story.Hubs.WalletOf(Honest));
    }

    private void AwaitPayout() => World.RunUntil(() => _story.Hubs.LinesWithChannels().Count == 0);
}
