using Tallyway.Client;
using Tallyway.Tests.Payments;

namespace Tallyway.Tests.Federation;

[Trait("Area", "federation")]
[Collection(nameof(Diamond))]
public class InvoiceTests(Diamond diamond)
{
    private readonly HashLock _lock = new();

    private TallyClient Payers => diamond.Hubs["a"].Operator;

    private TallyClient Payees => diamond.Hubs["c"].Operator;

    [Fact]
    public async Task A_payment_is_held_across_hubs_until_the_payee_gives_its_secret()
    {
        var web = await RowAsync();
        var (invoice, payment) = await HoldAsync(web);

        await Refusal.IsAsync(ProblemCode.TooLateToCancel, Payers.CancelPaymentAsync(web["ann@a"], payment.Id));
        Assert.DoesNotContain(diamond.Row.Seen, frame => frame.Contains(_lock.Secret.Secret));
        Assert.Equal(
            InvoiceStatus.Paid,
            (await Payees.SettleInvoiceAsync(web["cy@c"], invoice.Id, _lock.Secret)).Status
        );

        await Payers.SettleAsync(web["ann@a"], payment);
        Assert.Equal(_lock.Secret, await Payers.GetSecretAsync(web["ann@a"], payment.Id));
        await web.AssertAtRestAsync();
        Assert.Equal(60, await web.BalanceAsync("cy@c"));
    }

    [Fact]
    public async Task A_cancel_sends_a_held_payment_back_across_hubs()
    {
        var web = await RowAsync();
        var (invoice, payment) = await HoldAsync(web);

        await Payees.CancelInvoiceAsync(web["cy@c"], invoice.Id);

        Assert.Equal(ProblemCode.InvoiceCancelled, (await Payers.FinalAsync(web["ann@a"], payment)).Failure?.Code);
        Assert.Equal(ProblemCode.InvoiceCancelled, (await PayAsync(web, new(invoice.Text))).Failure?.Code);
        await web.AssertAtRestAsync();
        Assert.Equal(0, await web.BalanceAsync("ann@a"));
    }

    [Fact]
    public async Task A_held_payment_comes_back_across_hubs_when_its_time_runs_out()
    {
        var web = await RowAsync();
        var invoice = await Payees.IssueInvoiceAsync(web["cy@c"], _lock.Invoice(web.Asset, 60, seconds: 1));

        Assert.Equal(ProblemCode.InvoiceExpired, (await PayAsync(web, new(invoice.Text))).Failure?.Code);
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task An_invoice_for_any_amount_is_paid_once_across_hubs_and_never_under_its_own_hash()
    {
        var web = await RowAsync();
        var invoice = await Payees.IssueAnyAmountInvoiceAsync(web["cy@c"], new(web.Asset));

        var paid = await PayAsync(web, new(invoice.Text) { Amount = 7 });
        var again = await PayAsync(web, new(invoice.Text) { Amount = 8 });

        Assert.Equal((null, ProblemCode.InvoicePaid), (paid.Failure, again.Failure?.Code));
        Assert.Equal(InvoiceStatus.Paid, (await Payees.GetInvoiceAsync(web["cy@c"], invoice.Id)).Status);
        var hash = Protocol.Invoice.Open(invoice.Text)!.Value.Invoice.Hash;
        Assert.DoesNotContain(diamond.Row.Seen, frame => frame.Contains(hash));
        await web.AssertAtRestAsync();
        Assert.Equal(7, await web.BalanceAsync("cy@c"));
    }

    private async Task<Web> RowAsync()
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 100", "cy@c grants bob@b 100");
        await web.CapacityAsync("ann@a", "cy@c", 100);
        return web;
    }

    private async Task<Payment> PayAsync(Web web, InvoicePayment order) =>
        await Payers.FinalAsync(web["ann@a"], await Payers.PayInvoiceAsync(web["ann@a"], order));

    private async Task<(IssuedInvoice Invoice, Payment Payment)> HoldAsync(Web web)
    {
        var invoice = await Payees.IssueInvoiceAsync(web["cy@c"], _lock.Invoice(web.Asset, 60));
        var payment = await Payers.PayInvoiceAsync(web["ann@a"], new(invoice.Text));
        await Wait.Until(async () =>
            (await Payees.GetInvoiceAsync(web["cy@c"], invoice.Id)).Status == InvoiceStatus.Held
        );
        return (invoice, payment);
    }
}
