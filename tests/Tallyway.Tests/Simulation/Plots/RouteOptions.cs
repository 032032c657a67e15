using Tallyway.Messages;

namespace Tallyway.Tests.Simulation.Plots;

/// <summary>Payers fix their debit, send all that they can, cap their fees and pin their way.</summary>
internal sealed class RouteOptions(Stage stage) : Plot(stage)
{
    private readonly List<SendPayment> _orders = [];

    public override void Act()
    {
        var (from, to) = Hubs.TwoAccounts(Random);
        if (Hubs.WouldBeLost(from, to))
            return;

        var between = AnyOf(Hubs.Accounts.FindAll(account => account != from && account != to));
        string[] path = [.. new[] { from, between, to }.Select(account => Hubs.NameAt(from, account))];
        var options = new PaymentOptions
        {
            Sizing = AnyOf(Enum.GetValues<Sizing>()),
            MaxFeePerMillion = OneIn(2) ? Random.Next(100_000) : null,
        };
        options = Random.Next(4) switch
        {
            0 => options with { Via = path[1] },
            1 => options with { Path = path },
            _ => options,
        };

        var amount = options.Sizing == Sizing.All ? 0 : Random.Next(1, 100);
        _orders.Add(Hubs.Order(from, to, amount) with { Options = options });
        Hubs.Pay(from, _orders[^1]);
    }

    public override void Check()
    {
        foreach (var order in _orders)
        {
            if (Hubs.FindSettled(order) is not { } paid)
                continue;

            var options = order.Options!;
            var fees = PaymentPath.FeeOf(paid.Paths);
            Assert.True(
                fees.BaseUnits * 1_000_000 <= paid.Amount.BaseUnits * (options.MaxFeePerMillion ?? int.MaxValue)
            );
            Assert.True(
                options.Sizing != Sizing.Debited || paid.Amount + fees <= order.Amount,
                "A debit was exceeded."
            );
            Assert.True(options.Sizing != Sizing.Delivered || paid.Amount == order.Amount);
            Assert.All(paid.Paths, path => Assert.Equal(options.Via ?? path.Accounts[1], path.Accounts[1]));
            Assert.All(paid.Paths, path => Assert.Equal(options.Path ?? path.Accounts, path.Accounts));
        }
    }
}
