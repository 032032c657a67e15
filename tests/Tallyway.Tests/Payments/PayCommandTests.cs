using Tallyway.Client;

namespace Tallyway.Tests.Payments;

[Trait("Area", "payments")]
[Collection(nameof(EmbeddedHub))]
public class PayCommandTests(EmbeddedHub hub)
{
    [Fact]
    public async Task A_payment_is_capped_pinned_sized_by_its_route_and_refunded()
    {
        var net = await hub.ArrowsAsync("ann>bob 1000; ann>cy>bob 1000 fee 10");
        string[] pay = ["pay", net["ann"], net["bob"], "--asset", net.Asset];

        var tooDear = await hub.TallyAsync([.. pay, "1", "--via", net["cy"], "--max-fee", "9.5%"]);
        var debit = await hub.TallyAsync([
            .. pay,
            "1",
            "--path",
            $"{net["ann"]},{net["cy"]},{net["bob"]}",
            "--fees-from-amount",
        ]);
        var quoted = await hub.TallyAsync([.. pay, "all", "--max-fee", "0", "--dry-run"]);
        var all = await hub.TallyAsync([.. pay, "all", "--json"]);
        var refund = await hub.TallyAsync(
            "refund",
            net["bob"],
            all.Succeeded().Json.GetProperty("id").GetString()!,
            "2.50"
        );

        Assert.Equal(1, tooDear.ExitCode);
        Assert.Contains($"0.90 {net.Asset} from", debit.Succeeded().Out);
        Assert.Contains($"10.00 {net.Asset} from", quoted.Succeeded().Out);
        Assert.Contains("a refund of the payment", refund.Succeeded().Out);
        Assert.Equal(-1_750, await net.BalanceAsync("ann"));
        Assert.Contains("0% to 100%", (await hub.TallyAsync([.. pay, "1", "--max-fee", "101%"])).Error);
    }

    [Fact]
    public async Task An_atomic_file_is_paid_whole_or_not_at_all_and_names_the_row_at_fault()
    {
        var net = await hub.ArrowsAsync("ann>cy>bob 1000 fee 10");
        var file = hub.Write(
            "atomic.csv",
            $"from,to,amount\n{net["ann"]},{net["cy"]},1\n{net["ann"]},{net["bob"]},2\n"
        );
        string[] pay = ["pay", "--file", file, "--asset", net.Asset, "--atomic"];

        var capped = await hub.TallyAsync([.. pay, "--max-fee", "1%"]);
        Assert.Matches("0 settled and 2 failed.*\n +line 3", capped.Out);
        Assert.Equal(0, await net.BalanceAsync("ann"));

        Assert.Contains(
            "2 settled",
            (await hub.TallyAsync([.. pay, "--max-fee", "5%", "--batch", "again"])).Succeeded().Out
        );
        Assert.Equal(-310, await net.BalanceAsync("ann"));
    }

    [Fact]
    public async Task Invoices_are_left_open_held_settled_and_cancelled()
    {
        var net = await hub.ArrowsAsync("ann>bob 1000");
        var hashLock = new HashLock();
        var (openId, openText) = await IssueAsync(net, "any");
        var (heldId, heldText) = await IssueAsync(net, "2", "--hash", hashLock.Hash, "--hold", "600");
        var (unwantedId, _) = await IssueAsync(net, "3");

        Assert.Contains("Any amount", (await hub.TallyAsync("invoice", "show", openText)).Out);
        (await hub.TallyAsync("invoice", "pay", net["ann"], openText, "1.25")).Succeeded();
        (await hub.TallyAsync("invoice", "cancel", net["bob"], unwantedId)).Succeeded();
        var held = await hub.Operator.PayInvoiceAsync(net["ann"], new InvoicePayment(heldText));
        (await hub.TallyAsync("invoice", "settle", net["bob"], heldId, hashLock.Secret.Secret)).Succeeded();
        await hub.Operator.SettleAsync(net["ann"], held);

        Assert.Contains(
            hashLock.Secret.Secret,
            (await hub.TallyAsync("invoice", "secret", net["ann"], $"{held.Id}")).Out
        );
        Assert.Matches(
            $"(?s){unwantedId}.*cancelled.*{openId} +any",
            (await hub.TallyAsync("invoice", "list", net["bob"])).Out
        );
        Assert.Equal(325, await net.BalanceAsync("bob"));
    }

    private async Task<(string Id, string Text)> IssueAsync(Network net, params string[] terms)
    {
        var issued = await hub.TallyAsync(["invoice", "issue", net["bob"], .. terms, "--asset", net.Asset, "--json"]);
        return (issued.Succeeded().Json.GetProperty("id").GetString()!, issued.Json.GetProperty("text").GetString()!);
    }
}
