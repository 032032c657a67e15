using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>Payees refund what they were paid, two at a time from one reading, as racing Gateways would.</summary>
internal sealed class Refunds(Stage stage) : Plot(stage)
{
    private readonly List<(SimulatedHub Hub, Payment Paid)> _refunded = [];

    public override void Act()
    {
        // A restored hub takes a refund again only under the key that it had, which a Gateway that reads anew may not.
        var hub = AnyOf(World.Hubs.FindAll(hub => hub != Hubs.LosesData));
        var fromOwnAccounts = hub.Referee.Finished.Where(payment =>
            payment.Failure is null && !Names.IsRemote(payment.To)
        );
        var received = fromOwnAccounts
            .Concat(hub.Stored<PaymentReceived>().Select(each => each.Payment))
            .Where(payment => Hubs.Accounts.Contains(Names.Qualify(payment.From, hub.Name)))
            .Where(payment => Hubs.Accounts.Contains(Names.Qualify(payment.To, hub.Name)))
            .ToList();
        if (received.Count == 0)
            return;

        var paid = AnyOf(received);
        var refund = Refund.Next(paid, RefundsOf(hub, paid));
        _refunded.Add((hub, paid));
        foreach (var amount in new Amount[] { Random.Next(1, 60), refund.Left })
        {
            var send = new SendPayment(World.NewKey(), null, paid.To, paid.From, amount, null) { Refund = refund };
            World.Call(hub, World.Ledger.At(Service.Payments), send);
        }
    }

    public override void Check() => Assert.All(_refunded, each =>
        {
            var settled = RefundsOf(each.Hub, each.Paid).Where(refund => refund.State == PaymentState.Settled);
            Assert.True(settled.SumOf(refund => refund.Amount) <= each.Paid.Amount, "More was refunded than was paid.");
        });

    private static List<Payment> RefundsOf(SimulatedHub hub, Payment paid) =>
        [
            .. hub.Stored<PaymentEvent>(Service.Payments)
                .Select(each => each.Payment)
                .Where(payment => payment.RefundOf == paid.Id)
                .GroupBy(payment => payment.Id, (_, states) => states.Last()),
        ];
}
