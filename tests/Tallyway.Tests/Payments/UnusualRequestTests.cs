using Tallyway.Client;

namespace Tallyway.Tests.Payments;

[Trait("Area", "payments")]
[Collection(nameof(EmbeddedHub))]
public class UnusualRequestTests(EmbeddedHub hub)
{
    private TallyClient Hub => hub.Operator;

    [Fact]
    public async Task Bad_input_to_the_payment_routes_is_never_a_fault_of_the_hub()
    {
        var net = await hub.ArrowsAsync("ann>mid>bob 1000 fee 3");
        var paid = await net.PayAsync("ann", "bob", 100);
        var invoice = await Hub.IssueInvoiceAsync(net["bob"], new HashLock().Invoice(net.Asset, 5));
        var (ann, bob, asset) = (net["ann"], net["bob"], net.Asset);
        var to = $"'to':'{bob}','asset':'{asset}'";
        var row = $"'from':'{ann}','to':'{bob}','amount':'1'";
        var max = Amount.Max.ToString();
        string[] options =
        [
            "'path':[]",
            "'path':[null]",
            "'path':['']",
            $"'path':['{ann}']",
            $"'path':['{ann}','{bob}']",
            "'via':''",
            $"'via':'{ann}'",
            $"'via':'{bob}'",
            "'via':'a\\u0000b'",
            "'via':'@'",
            "'maxFeePerMillion':-1",
            $"'maxFee':'{max}'",
            "'memo':'a\\u0000b'",
        ];
        List<(string Path, string? Body)> requests =
        [
            .. options.Select(option => ($"accounts/{ann}/payments", $"{{{to},'amount':'1',{option}}}")),
            .. options.Select(option =>
                ($"accounts/{ann}/payments", $"{{{to},'amount':'{max}','feesFromAmount':true,{option}}}")
            ),
            .. options.Select(option => ($"accounts/{ann}/payments/all", $"{{{to},{option}}}")),
            ($"accounts/{ann}/payments/all", "{}"),
            ($"accounts/{ann}/payments/all", $"{{'to':'{ann}','asset':'{asset}'}}"),
            ($"accounts/{bob}/payments/{paid.Id}/refunds", "null"),
            ($"accounts/{bob}/payments/{paid.Id}/refunds", $"{{'amount':'{max}'}}"),
            ($"accounts/{bob}/payments/{paid.Id}/refunds", "{'memo':'a\\u0000b','amount':'1'}"),
            ($"accounts/{bob}/invoices/{invoice.Id}/settle", "{}"),
            ($"accounts/{bob}/invoices/{invoice.Id}/settle", "{'secret':null}"),
            ($"accounts/{bob}/invoices/{invoice.Id}/settle", $"{{'secret':'{new string('g', 64)}'}}"),
            ($"accounts/{bob}/invoices/any-amount", "{}"),
            ($"accounts/{bob}/invoices/any-amount", $"{{'asset':'{asset}','expiresIn':-1}}"),
            ("payments/batch", $"{{'asset':'{asset}','atomic':true,'payments':[]}}"),
            ("payments/batch", $"{{'asset':'{asset}','atomic':true,'payments':[{{}}]}}"),
            ("payments/batch", $"{{'asset':'{asset}','atomic':true,'payments':[{{{row}}},{{{row}}}]}}"),
            ("payments/batch", $"{{'asset':'{asset}','atomic':true,'payments':[{{{row},'key':''}}]}}"),
            ($"accounts/{ann}/quote?to={bob}&asset={asset}&amount=1&path=,", null),
            ($"accounts/{ann}/quote?to={bob}&asset={asset}&amount={max}&feesFromAmount=true", null),
            ($"accounts/{ann}/quote?to={bob}&asset={asset}&amount=1&feesFromAmount=true", null),
            ($"accounts/{ann}/capacity?to={bob}&asset={asset}&path={ann},{bob}", null),
            ($"accounts/{ann}/capacity?to={bob}&asset={asset}&via={ann}&maxFeePerMillion=0", null),
        ];

        var faults = new List<string>();
        foreach (var (path, body) in requests)
        {
            var answer = await hub.SendAsync(body is null ? "GET" : "POST", $"/v1/{path}", body?.Replace('\'', '"'));
            if (answer.Status is >= 500 or 202)
                faults.Add($"{answer.Status} for {path} {body}");
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task An_invoice_that_has_expired_stays_expired()
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var invoice = await Hub.IssueInvoiceAsync(net["bob"], new NewInvoice(net.Asset, 5) { ExpiresIn = 1 });
        await Wait.Until(async () =>
            await Hub.GetInvoiceAsync(net["bob"], invoice.Id) is { Status: InvoiceStatus.Expired }
        );

        await Record.ExceptionAsync(() => Hub.CancelInvoiceAsync(net["bob"], invoice.Id));

        Assert.Equal(InvoiceStatus.Expired, (await Hub.GetInvoiceAsync(net["bob"], invoice.Id)).Status);
    }

    [Fact]
    public async Task Two_hold_invoices_with_one_hash_end_each_on_its_own()
    {
        var net = await hub.ArrowsAsync("ann>bob 100; ann>cy 100");
        var secret = new HashLock();
        var first = await Hub.IssueInvoiceAsync(net["bob"], secret.Invoice(net.Asset, 10));
        var second = await Hub.IssueInvoiceAsync(net["cy"], secret.Invoice(net.Asset, 20));
        var payments = await Task.WhenAll(
            new[] { first, second }.Select(invoice => Hub.PayInvoiceAsync(net["ann"], new(invoice.Text)))
        );

        await Hub.SettleInvoiceAsync(net["bob"], first.Id, secret.Secret);
        await Hub.CancelInvoiceAsync(net["cy"], second.Id);

        Assert.Equal(PaymentStatus.Failed, (await Hub.FinalAsync(net["ann"], payments[1])).Status);
        Assert.Equal(-10, await net.BalanceAsync("ann"));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_refund_of_a_refund_does_not_reopen_the_first_payment()
    {
        var net = await hub.ArrowsAsync("ann>bob 100");
        var paid = await net.PayAsync("ann", "bob", 50);
        var refund = await Hub.RefundAsync(net["bob"], paid.Id, new NewRefund());
        var back = await Hub.RefundAsync(net["ann"], refund.Id, new NewRefund());

        await Refusal.IsAsync(ProblemCode.RefundTooLarge, Hub.RefundAsync(net["bob"], paid.Id, new NewRefund()));
        Assert.Equal((50, 50), (back.Amount, await net.BalanceAsync("bob")));
        await hub.AssertAuditPassesAsync(net.Asset);
    }
}
