using Tallyway.Client;

namespace Tallyway.Tests.Apps;

[Trait("Area", "apps")]
[Collection(nameof(EmbeddedHub))]
public class OneHubTests(EmbeddedHub hub)
{
    [Fact]
    public async Task A_rebalance_moves_capacity_between_two_lines_and_costs_only_its_fees()
    {
        var net = await hub.NetworkAsync(
            "bob grants ann 100",
            "cy grants bob 100",
            "ann grants cy 100",
            "cy grants ann 100"
        );
        await hub.Operator.SetLineAsync(net["bob"], net["cy"], net.Asset, new LineChange(FlatFee: 2));

        var moved = await hub.Operator.RebalanceAsync(net["ann"], new Rebalance(net.Asset, 40, net["bob"], net["cy"]));
        var tooMuch = await hub.Operator.RebalanceAsync(
            net["ann"],
            new Rebalance(net.Asset, 60, net["bob"], net["cy"])
        );

        Assert.Equal([net["ann"], net["bob"], net["cy"], net["ann"]], moved.Paths.Single().Accounts);
        Assert.Equal(ProblemCode.InsufficientCapacity, tooMuch.Failure?.Code);
        Assert.Equal(
            [tooMuch.Id, moved.Id],
            (await hub.Operator.ListPaymentsAsync(net["ann"])).Items.Select(payment => payment.Id)
        );
        Assert.Equal(
            [-42, 40],
            (await hub.Operator.ListLinesAsync(net["ann"], net.Asset)).Items.Select(line => line.Balance)
        );
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_swap_takes_the_cheapest_maker_that_can_pay_and_uses_up_its_offer()
    {
        var net = await hub.NetworkAsync(
            "dear grants ann 1000",
            "cheap grants ann 1000",
            "broke grants ann 1000",
            "bob grants ann 1"
        );
        var other = (await hub.NetworkAsync()).Asset;
        foreach (var (maker, take) in new[] { ("dear", 13), ("cheap", 11), ("broke", 10) })
        {
            await hub.Operator.SetLineAsync(
                net["bob"],
                net[maker],
                other,
                new LineChange(maker == "broke" ? 0 : 1_000)
            );
            await hub.Operator.SetOfferAsync(net[maker], net.Asset, other, new OfferTerms(Give: 10, take, Size: 30));
        }

        var first = await hub.Operator.SwapAsync(net["ann"], new NewSwap(net.Asset, 100, other, 25, net["bob"]));
        var second = await hub.Operator.SwapAsync(net["ann"], new NewSwap(net.Asset, 100, other, 25, net["bob"]));

        Assert.Equal(
            [(net["cheap"], 28, PaymentStatus.Settled), (net["dear"], 33, PaymentStatus.Settled)],
            new[] { first, second }.Select(paid => (paid.To, (int)paid.Amount.BaseUnits, paid.Status))
        );
        Assert.Equal(
            50,
            Balance.Sum((await hub.Operator.ListLinesAsync(net["bob"], other)).Items.Select(line => line.Balance))
        );
        await hub.AssertAuditPassesAsync(net.Asset);
        await hub.AssertAuditPassesAsync(other);
    }

    [Fact]
    public async Task Virtual_channels_hold_their_path_and_close_together_at_their_highest_vouchers()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "cy grants bob 100");
        var used = await OpenAsync(50);
        var unused = await OpenAsync(40);
        Assert.Equal(ProblemCode.NoRoute, (await Assert.ThrowsAsync<TallyException>(() => OpenAsync(11))).Problem.Code);
        var voucher = (
            await hub.TallyAsync("virtual", "pay", net["ann"], $"{used.Id}", "0.15", "--by-hand", "--asset", net.Asset)
        )
            .Succeeded()
            .Out.Trim();
        Assert.Equal(
            404,
            (await Assert.ThrowsAsync<TallyException>(() => hub.Operator.RedeemAsync(net["bob"], [voucher])))
                .Problem
                .Status
        );
        Assert.Equal(15, (await hub.Operator.RedeemAsync(net["cy"], [voucher])).Gained);

        Assert.Equal(2, (await hub.Operator.CloseVirtualChannelsAsync(net["ann"], net.Asset)).Items.Count);

        Assert.Equal(
            VirtualStage.Closed,
            (await hub.Operator.GetVirtualChannelAsync(net["cy"], net.Asset, unused.Id)).Stage
        );
        Assert.Equal(
            [-15, 0, 15],
            [await net.BalanceAsync("ann"), await net.BalanceAsync("bob"), await net.BalanceAsync("cy")]
        );
        Assert.Equal(85, (await hub.Operator.GetCapacityAsync(net["ann"], net["cy"], net.Asset)).Sendable);
        await hub.AssertAuditPassesAsync(net.Asset);

        Task<VirtualChannel> OpenAsync(Amount amount) =>
            hub.Operator.OpenVirtualChannelAsync(net["ann"], new(net["cy"], net.Asset, amount));
    }
}
