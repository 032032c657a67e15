using Tallyway.Client;

namespace Tallyway.Tests.Payments;

[Trait("Area", "payments")]
[Collection(nameof(EmbeddedHub))]
public class RefundTests(EmbeddedHub hub)
{
    [Fact]
    public async Task A_payment_is_refunded_in_parts_and_never_by_more_than_it_paid()
    {
        var net = await hub.ArrowsAsync("ann>bob 1000");
        var paid = await net.PayAsync("ann", "bob", 100);
        await net.PayAsync("ann", "bob", 500);

        var part = await RefundAsync(net, paid, 30, key: "part");
        var tooMuch = await Refusal.IsAsync(ProblemCode.RefundTooLarge, RefundAsync(net, paid, 71));
        var rest = await RefundAsync(net, paid, amount: null, key: "rest");
        await Refusal.IsAsync(ProblemCode.RefundTooLarge, RefundAsync(net, paid, amount: null));

        Assert.Equal((30, 70, paid.Id, net["ann"]), (part.Amount, rest.Amount, rest.RefundOf, rest.To));
        Assert.Contains("70", tooMuch.Detail);
        Assert.Equal(part.Id, (await RefundAsync(net, paid, 30, key: "part")).Id);
        Assert.Equal(rest.Id, (await RefundAsync(net, paid, amount: null, key: "rest")).Id);
        Assert.Equal(
            [part.Id, rest.Id],
            (await hub.Operator.ListRefundsAsync(net["ann"], paid.Id)).Items.Select(each => each.Id)
        );
        Assert.Equal(paid.Id, (await hub.Operator.ListHistoryAsync(net["ann"])).Items[0].RefundOf);
        Assert.Equal(500, await net.BalanceAsync("bob"));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task Refunds_that_race_pay_back_no_more_than_the_payment()
    {
        var net = await hub.ArrowsAsync("ann>bob 1000");
        var paid = await net.PayAsync("ann", "bob", 100);
        await net.PayAsync("ann", "bob", 500);

        var raced = await Task.WhenAll(
            Enumerable.Range(0, 12).Select(_ => Record.ExceptionAsync(() => RefundAsync(net, paid, 30)))
        );

        var refusals = raced.OfType<TallyException>().Select(refused => refused.Problem.Code);
        Assert.Equal(Enumerable.Repeat(ProblemCode.RefundTooLarge, 9), refusals);
        Assert.Equal(510, await net.BalanceAsync("bob"));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_refund_that_failed_leaves_the_payment_to_be_refunded()
    {
        var net = await hub.ArrowsAsync("ann>mid>bob 1000");
        var paid = await net.PayAsync("ann", "bob", 100);
        await net.SetAsync("mid", "ann", new LineChange(Forwarding: false));

        var failed = await RefundAsync(net, paid, amount: null);
        await net.SetAsync("mid", "ann", new LineChange(Forwarding: true));
        var settled = await RefundAsync(net, paid, amount: null);

        Assert.Equal(
            (PaymentStatus.Failed, PaymentStatus.Settled, 100),
            (failed.Status, settled.Status, settled.Amount)
        );
    }

    [Fact]
    public async Task Only_the_payee_of_a_settled_payment_refunds_it()
    {
        var net = await hub.ArrowsAsync("ann>mid>bob 100");
        var paid = await net.PayAsync("ann", "bob", 100);
        var failed = await net.PayAsync("ann", "bob", 1);
        using var ann = new TallyClient(hub.Url, net.TokenOf("ann"));

        await Refusal.IsAsync(ProblemCode.InvalidRequest, ann.RefundAsync(net["ann"], paid.Id, new()));
        await Refusal.IsAsync(ProblemCode.Forbidden, ann.RefundAsync(net["bob"], paid.Id, new()));
        await Refusal.IsAsync(ProblemCode.PaymentNotFound, hub.Operator.RefundAsync(net["mid"], paid.Id, new()));
        await Refusal.IsAsync(ProblemCode.PaymentNotFound, RefundAsync(net, failed, 1));
        await Refusal.IsAsync(ProblemCode.InvalidAmount, RefundAsync(net, paid, 0));
    }

    [Fact]
    public async Task The_audit_finds_refunds_that_come_to_more_than_their_payment()
    {
        var net = await hub.ArrowsAsync("ann>bob 1000");
        var paid = await net.PayAsync("ann", "bob", 100);
        await RefundAsync(net, paid, 100);
        await net.PayAsync("ann", "bob", 1);
        var unrelated = await net.PayAsync("bob", "ann", 1);
        await hub.AssertAuditPassesAsync(net.Asset);

        await hub.SqlAsync($"update history.payments set refund_of = '{paid.Id}' where id = '{unrelated.Id}'");
        var audit = await hub.Operator.AuditAsync(net.Asset);
        await hub.SqlAsync($"update history.payments set refund_of = null where id = '{unrelated.Id}'");

        Assert.Contains("more than it paid", Assert.Single(audit.Assets[0].Faults));
    }

    private Task<Payment> RefundAsync(Network net, Payment paid, Amount? amount, string? key = null) =>
        hub.Operator.RefundAsync(net["bob"], paid.Id, new NewRefund(amount), key);
}
