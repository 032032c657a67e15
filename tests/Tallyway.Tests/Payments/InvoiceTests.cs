using Tallyway.Client;

namespace Tallyway.Tests.Payments;

[Trait("Area", "payments")]
[Collection(nameof(EmbeddedHub))]
public class InvoiceTests(EmbeddedHub hub)
{
    private readonly HashLock _lock = new();

    private TallyClient Hub => hub.Operator;

    [Fact]
    public async Task A_cancelled_invoice_cannot_be_paid_and_a_paid_one_cannot_be_cancelled()
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var cancelled = await Hub.IssueInvoiceAsync(net["bob"], new(net.Asset, 10));
        var paid = await Hub.IssueInvoiceAsync(net["bob"], new(net.Asset, 20));

        await Refusal.IsAsync(ProblemCode.NotFound, Hub.CancelInvoiceAsync(net["ann"], cancelled.Id));
        Assert.Equal(InvoiceStatus.Cancelled, (await Hub.CancelInvoiceAsync(net["bob"], cancelled.Id)).Status);
        Assert.Equal(InvoiceStatus.Cancelled, (await Hub.CancelInvoiceAsync(net["bob"], cancelled.Id)).Status);

        Assert.Equal(ProblemCode.InvoiceCancelled, (await PayAsync(net, cancelled)).Failure?.Code);
        Assert.Null((await PayAsync(net, paid)).Failure);
        await Refusal.IsAsync(ProblemCode.TooLateToCancel, Hub.CancelInvoiceAsync(net["bob"], paid.Id));
        Assert.Equal(20, await net.BalanceAsync("bob"));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task An_invoice_for_any_amount_is_paid_once_with_what_its_payer_chooses()
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var open = await Hub.IssueAnyAmountInvoiceAsync(net["bob"], new(net.Asset, "Tips"));
        var priced = await Hub.IssueInvoiceAsync(net["bob"], new(net.Asset, 20));

        await Refusal.IsAsync(ProblemCode.InvalidAmount, PayAsync(net, open));
        await Refusal.IsAsync(ProblemCode.InvalidAmount, PayAsync(net, open, amount: 0));
        await Refusal.IsAsync(ProblemCode.InvalidAmount, PayAsync(net, priced, amount: 19));
        var paid = await PayAsync(net, open, amount: 7);
        var again = await PayAsync(net, open, amount: 8);

        var invoice = await Hub.GetInvoiceAsync(net["bob"], open.Id);
        Assert.Equal(
            (InvoiceStatus.Paid, paid.Id, ProblemCode.InvoicePaid),
            (invoice.Status, invoice.PaymentId, again.Failure?.Code)
        );
        Assert.Equal(7, await net.BalanceAsync("bob"));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_held_payment_settles_for_the_payees_secret_which_the_payer_then_gets()
    {
        var net = await hub.ArrowsAsync("ann>a>mid 35; ann>b>mid 35; mid>bob 100 fee 5; cy>bob 100");
        var invoice = await Hub.IssueInvoiceAsync(net["bob"], _lock.Invoice(net.Asset, 60));
        await Refusal.IsAsync(ProblemCode.InvoiceNotHeld, Hub.SettleInvoiceAsync(net["bob"], invoice.Id, _lock.Secret));

        var payment = await HoldAsync(net, invoice);
        var second = await Hub.PayInvoiceAsync(net["cy"], new(invoice.Text));

        Assert.Equal(ProblemCode.InvoicePaid, second.Failure?.Code);
        Assert.Equal((0, 60), (await net.BalanceAsync("bob"), (await net.LineAsync("mid", "bob")).Held));
        await Refusal.IsAsync(ProblemCode.TooLateToCancel, Hub.CancelPaymentAsync(net["ann"], payment.Id));
        await Refusal.IsAsync(ProblemCode.NotFound, Hub.GetSecretAsync(net["ann"], payment.Id));
        await Refusal.IsAsync(
            ProblemCode.InvalidRequest,
            Hub.SettleInvoiceAsync(net["bob"], invoice.Id, new HashLock().Secret)
        );
        await hub.AssertAuditPassesAsync(net.Asset);

        Assert.Equal(InvoiceStatus.Paid, (await Hub.SettleInvoiceAsync(net["bob"], invoice.Id, _lock.Secret)).Status);
        Assert.Equal(InvoiceStatus.Paid, (await Hub.SettleInvoiceAsync(net["bob"], invoice.Id, _lock.Secret)).Status);

        await Hub.SettleAsync(net["ann"], payment);
        Assert.Equal(_lock.Secret, await Hub.GetSecretAsync(net["ann"], payment.Id));
        Assert.Equal((-65, 60), (await net.BalanceAsync("ann"), await net.BalanceAsync("bob")));
        Assert.Equal(
            0L,
            await hub.SqlAsync(
                $"select count(*) from accounting.mt_events where data::text like '%{_lock.Secret.Secret[2..]}%'"
            )
        );
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_held_payment_goes_back_when_the_payee_cancels()
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var invoice = await Hub.IssueInvoiceAsync(net["bob"], _lock.Invoice(net.Asset, 100));
        var payment = await HoldAsync(net, invoice);

        Assert.Equal(InvoiceStatus.Cancelled, (await Hub.CancelInvoiceAsync(net["bob"], invoice.Id)).Status);

        Assert.Equal(ProblemCode.InvoiceCancelled, (await Hub.FinalAsync(net["ann"], payment)).Failure?.Code);
        await Refusal.IsAsync(ProblemCode.InvoiceNotHeld, Hub.SettleInvoiceAsync(net["bob"], invoice.Id, _lock.Secret));
        Assert.Null((await net.PayAsync("ann", "bob", 100)).Failure);
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_held_payment_goes_back_when_its_time_runs_out()
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var invoice = await Hub.IssueInvoiceAsync(net["bob"], _lock.Invoice(net.Asset, 100, seconds: 1));

        var payment = await Hub.FinalAsync(net["ann"], await PayAsync(net, invoice));

        Assert.Equal(ProblemCode.InvoiceExpired, payment.Failure?.Code);
        Assert.Equal(InvoiceStatus.Expired, (await Hub.GetInvoiceAsync(net["bob"], invoice.Id)).Status);
        await Refusal.IsAsync(ProblemCode.InvoiceNotHeld, Hub.SettleInvoiceAsync(net["bob"], invoice.Id, _lock.Secret));
        Assert.Equal(100, (await net.CapacityAsync("ann", "bob")).Sendable);
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Theory]
    [InlineData("abc", 60, "'hash'")]
    [InlineData(null, 60, "'hash'")]
    [InlineData("good", 0, "'holdSeconds'")]
    [InlineData("good", 604_801, "604800")]
    public async Task A_hold_needs_a_hash_and_a_time_within_the_limit(string? hash, int seconds, string named)
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var wanted = new NewInvoice(net.Asset, 1) { Hash = hash == "good" ? _lock.Hash : hash, HoldSeconds = seconds };

        Assert.Contains(
            named,
            (await Refusal.IsAsync(ProblemCode.InvalidRequest, Hub.IssueInvoiceAsync(net["bob"], wanted))).Detail
        );
    }

    private Task<Payment> PayAsync(Network net, IssuedInvoice invoice, Amount? amount = null) =>
        Hub.PayInvoiceAsync(net["ann"], new InvoicePayment(invoice.Text) { Amount = amount });

    private async Task<Payment> HoldAsync(Network net, IssuedInvoice invoice)
    {
        var payment = await PayAsync(net, invoice);
        await Wait.Until(async () =>
            await Hub.GetInvoiceAsync(net["bob"], invoice.Id) is { Status: InvoiceStatus.Held, HeldUntil: not null }
        );
        Assert.Equal(PaymentStatus.Pending, payment.Status);
        return payment;
    }
}
