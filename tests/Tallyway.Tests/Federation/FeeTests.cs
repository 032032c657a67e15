using Tallyway.Client;

namespace Tallyway.Tests.Federation;

[Trait("Area", "federation")]
[Collection(nameof(Diamond))]
public class FeeTests(Diamond diamond)
{
    [Fact]
    public async Task A_payment_that_meets_a_raised_fee_is_tried_again_at_that_fee()
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 10000", "cy@c grants bob@b 10000");
        await web.CapacityAsync("ann@a", "cy@c", 10_000);

        for (var fee = 1; fee <= 6; fee++)
        {
            await web.SetAsync("bob@b", "cy@c", new LineChange(FlatFee: fee));
            var payment = await web.PayAsync("ann@a", "cy@c", 10, maxFee: 100);
            Assert.Equal((null, fee), (payment.Failure, payment.Fee));
        }

        await web.SetAsync("bob@b", "cy@c", new LineChange(FlatFee: 101));
        Assert.Equal(ProblemCode.FeeTooHigh, (await web.PayAsync("ann@a", "cy@c", 10, maxFee: 100)).Failure?.Code);
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task Parts_that_cross_to_another_hub_each_pay_a_lines_fee()
    {
        var web = await diamond.WebAsync(
            "bob@b grants ann@a 50",
            "bea@b grants ann@a 50",
            "mid@b grants bob@b 50",
            "mid@b grants bea@b 50",
            "cy@c grants mid@b 100"
        );
        await web.SetAsync("mid@b", "cy@c", new LineChange(FlatFee: 5));
        await web.CapacityAsync("ann@a", "cy@c", 90);

        var all = await web.At("ann@a").PayAllAsync(web["ann@a"], new(web["cy@c"], web.Asset));

        var paid = await web.At("ann@a").SettleAsync(web["ann@a"], all);
        Assert.Equal((90, 10), (paid.Amount, paid.Fee));
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task A_fixed_debit_crosses_hubs_by_its_pinned_line_and_is_refunded_from_there()
    {
        var web = await diamond.WebAsync(
            "bob@b grants ann@a 100",
            "cy@c grants bob@b 100",
            "dee@d grants ann@a 100",
            "cy@c grants dee@d 100"
        );
        await web.SetAsync("bob@b", "cy@c", new LineChange(FlatFee: 4));
        await web.CapacityAsync("ann@a", "cy@c", 196);
        var order = new NewPayment(web["cy@c"], web.Asset, 50) { FeesFromAmount = true, Via = web["bob@b"] };

        var paid = await web.At("ann@a").SettleAsync(web["ann@a"], await web.At("ann@a").PayAsync(web["ann@a"], order));
        await web.CapacityAsync("cy@c", "ann@a", 46);
        var received = Assert.Single((await web.At("cy@c").ListPaymentsAsync(web["cy@c"])).Items);
        await Refusal.IsAsync(
            ProblemCode.RefundTooLarge,
            web.At("cy@c").RefundAsync(web["cy@c"], received.Id, new(47))
        );
        await web.At("cy@c")
            .SettleAsync(web["cy@c"], await web.At("cy@c").RefundAsync(web["cy@c"], received.Id, new()));

        Assert.Equal((46, 4), (paid.Amount, paid.Fee));
        await web.AssertAtRestAsync();
        Assert.Equal((-4, 0), (await web.BalanceAsync("ann@a"), await web.BalanceAsync("cy@c")));
    }
}
