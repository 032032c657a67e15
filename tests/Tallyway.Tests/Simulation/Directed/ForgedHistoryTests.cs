using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A peer shows a restored hub the true newest state, and changes what no signature covers.</summary>
[Trait("Area", "simulation")]
public class ForgedHistoryTests
{
    private const string Own = "ann@h0";
    private const string Peer = "ann@h1";

    private readonly Story _story = new();

    private World World => _story.World;

    [Fact]
    public void A_payee_that_blanks_the_boxes_in_the_history_is_not_paid_twice()
    {
        _story.OpenChannel(Own, Peer, 5_000);
        var backup = World.BackUp(_story.Hub);
        _story.Pay(Own, Peer, 1_000);

        Forge(page => WithOffers(page, offer => offer with { Box = "" }));
        _story.Restore(backup);
        var maySendAgain = !_story.Frozen.Any(line => line.LacksHistory);
        _story.Accept();
        if (maySendAgain)
            _story.Hubs.SendPaymentsAgain();
        World.RunFor(10);

        _story.AssertWorth((Own, -1_000), (Peer, 1_000));
    }

    [Fact]
    public void A_lock_that_was_never_registered_is_not_paid_onwards_whatever_secret_its_payer_knows()
    {
        const string Accomplice = "bob@h0";
        _story.OpenChannel(Peer, Own, 5_000);
        _story.OpenChannel(Own, Accomplice, 5_000);
        var backup = World.BackUp(_story.Hub);

        // The peer never reveals the secret, and does not sign when its lock is handed back.
        _story.Filter(World.Hubs[1], (_, message) =>
            message is Note or LineSync { Proposal: not null } ? null : message
        );
        _story.Send(Peer, Accomplice, 1_000);
        World.RunFor(2);

        World.RunFor(Timing.LockSeconds + World.Timing.Margin + 5);

        _story.Restore(backup);
        _story.Accept();
        World.Pass(World.Timing.Margin);

        Assert.Equal(Balance.Zero, _story.WorthOf(Own));
    }

    [Fact]
    public void A_small_payment_with_a_new_box_does_not_pay_a_large_invoice()
    {
        _story.OpenChannel(Peer, Own, 5_000);
        var invoice = _story.InvoiceOf(Own, 4_000);
        var backup = World.BackUp(_story.Hub);
        _story.Pay(Peer, Own, 1);

        var part = new Part(World.NewKey().Id, invoice.Amount, [Peer, Own], Invoice: invoice.Id);
        var (keys, payeeHubKey) = (World.Hubs[1].Profile.Keys, _story.Hub.Profile.Keys.PublicKey);
        Forge(page => WithOffers(page, offer => offer with { Box = keys.Box(payeeHubKey, offer.Hash, part) }));
        _story.Restore(backup);
        _story.Accept();

        _story.AssertWorth((Own, 1));
        Assert.Empty(_story.Hub.Stored<InvoicePaid>());
        Assert.DoesNotContain(_story.Hub.Stored<PaymentReceived>(), received => received.Payment.Amount > 1);
    }

    private static HistoryPage WithOffers(HistoryPage page, Func<Offer, Offer> change)
    {
        var proposals = page.Proposals.Select(proposal =>
            proposal with
            {
                Changes = proposal.Changes with { Offer = [.. proposal.Changes.Offer.Select(change)] },
            }
        );
        return page with { Proposals = [.. proposals] };
    }

    private void Forge(Func<HistoryPage, HistoryPage> change) =>
        _story.Filter(_story.Hub, (_, message) => message is HistoryPage page ? change(page) : message);
}
