using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

[Trait("Area", "simulation")]
public class RestoredPayerTests
{
    private const string Payer = "ann@h0";
    private const string Payee = "ann@h1";

    private readonly Story _story = new();

    [Fact]
    public void A_payment_whose_secret_left_in_the_lost_time_cannot_be_cancelled_though_no_state_has_changed()
    {
        var world = _story.World;
        _story.Grant(Payee, Payer, 100);
        _story.Filter(_story.Hub, (_, message) => message is LineSync sync ? sync with { Proposal = null } : message);
        var order = _story.Send(Payer, Payee, 13);
        _story.StepUntil(() => _story.Hub.Books.PeerLines.Lines.Any(line => line.SignedLocks().Any()));
        Assert.Empty(_story.Hub.Stored<SecretRevealed>());
        var backup = world.BackUp(_story.Hub);
        _story.StepUntil(() => world.Hubs[1].Stored<PaymentReceived>().Any());

        _story.Restore(backup);
        _story.Accept();
        var answer = world.Ask(_story.Hub, World.Ledger, new CancelPayment(order.Key.Id));
        _story.Hub.Impostor = null;
        world.RunFor(20);

        Assert.Equal(ProblemCode.TooLateToCancel, Assert.IsType<Refused>(answer).Problem.Code);
        Assert.Equal(PaymentState.Settled, _story.StateOf(order));
    }
}
