using Tallyway.Client;

namespace Tallyway.Tests.Api;

[Trait("Area", "core")]
[Collection(nameof(EmbeddedHub))]
public class LineTests(EmbeddedHub hub)
{
    [Fact]
    public async Task Lines_and_payments_have_the_documented_fields()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "ann grants bob 5");

        var paid = await net.PostPaymentAsync("ann", "bob", "\"30\"");
        var refused = await net.PostPaymentAsync("ann", "bob", "\"71\"");
        var lines = await hub.SendAsync("GET", $"/v1/accounts/{net["ann"]}/lines?asset={net.Asset}");

        Assert.Equal(
            ["settled", net["ann"], net["bob"], net.Asset, "30", "0"],
            new[] { "status", "from", "to", "asset", "amount", "fee" }.Select(field => paid[field])
        );
        Assert.Equal($$"""[{"accounts":["{{net["ann"]}}","{{net["bob"]}}"],"amount":"30","fee":"0"}]""", paid["paths"]);
        Assert.Equal(
            (422, ProblemCode.InsufficientCapacity, "70"),
            (refused.Status, refused.Code, refused["sendable"])
        );
        Assert.StartsWith(
            $$"""{"items":[{"account":"{{net["ann"]}}","peer":"{{net["bob"]}}","asset":"{{net.Asset}}","creditGranted":"5","creditReceived":"100","balance":"-30","canSend":"70","canReceive":"35","forwarding":true,"acceptCredit":true,""",
            lines.Text
        );
        Assert.EndsWith("""}],"next":null}""", lines.Text);
    }

    [Fact]
    public async Task Refused_credit_is_gone_and_cannot_be_granted_until_it_is_accepted_again()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");

        Assert.Equal(0, (await net.SetAsync("ann", "bob", new LineChange(AcceptCredit: false))).CreditReceived);

        Assert.Equal(ProblemCode.CreditRefused, await CodeOf(net.SetAsync("bob", "ann", new LineChange(1))));
        Assert.Equal(0, (await net.CapacityAsync("ann", "bob")).Sendable);
        await net.SetAsync("ann", "bob", new LineChange(AcceptCredit: true));
        Assert.Equal(1, (await net.SetAsync("bob", "ann", new LineChange(1))).CreditGranted);
    }

    [Fact]
    public async Task A_line_closes_only_when_settled_and_can_be_opened_again()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        await net.PayAsync("ann", "bob", 10);
        Assert.Equal(
            ProblemCode.LineNotSettled,
            await CodeOf(hub.Operator.CloseLineAsync(net["ann"], net["bob"], net.Asset))
        );
        await net.PayAsync("bob", "ann", 10);

        await hub.Operator.CloseLineAsync(net["ann"], net["bob"], net.Asset);

        Assert.Empty((await hub.Operator.ListLinesAsync(net["bob"])).Items);
        Assert.Equal(ProblemCode.NoRoute, (await net.PayAsync("ann", "bob", 1)).Failure?.Code);
        await net.SetAsync("bob", "ann", new LineChange(3));
        Assert.Equal(PaymentStatus.Settled, (await net.PayAsync("ann", "bob", 3)).Status);
    }

    [Fact]
    public async Task Lines_are_paged_across_assets_without_gaps_or_repeats()
    {
        var net = await hub.NetworkAsync("ann grants b 1", "ann grants c 1", "ann grants d 1");
        var other = await hub.NetworkAsync();
        await hub.Operator.SetLineAsync(net["ann"], net["b"], other.Asset, new LineChange(2));
        await hub.Operator.SetLineAsync(net["ann"], net["d"], other.Asset, new LineChange(2));

        var paged = new List<Line>();
        for (Page<Line>? page = null; page is not { Next: null }; paged.AddRange(page.Items))
            page = await hub.Operator.ListLinesAsync(net["ann"], limit: 2, after: page?.Next);

        Assert.Equal(5, paged.Count);
        Assert.Equal((await hub.Operator.ListLinesAsync(net["ann"])).Items, paged);
    }

    [Fact]
    public async Task An_import_is_all_or_nothing_and_never_changes_a_line()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        var fresh = new ImportedLine(net["cy"], net["ANN"], 50, 9, -7);

        var refused = await Assert.ThrowsAsync<TallyException>(() =>
            hub.Operator.ImportAsync(net.Asset, new([fresh, new(net["ann"], net["bob"], 0, 100, -1)]))
        );

        Assert.Equal((ProblemCode.LineExists, (int?)1), (refused.Problem.Code, refused.Problem.Row));
        Assert.Equal(ProblemCode.AccountNotFound, await CodeOf(hub.Operator.GetAccountAsync(net["cy"])));
        Assert.Equal(
            new ImportResult(1, 1, 1),
            await hub.Operator.ImportAsync(net.Asset, new([fresh, new(net["ann"], net["bob"], 0, 100, 0)]))
        );
        Assert.Equal(7, await net.BalanceAsync("ann"));
    }

    private static async Task<string> CodeOf(Task call) =>
        (await Assert.ThrowsAsync<TallyException>(() => call)).Problem.Code;
}
