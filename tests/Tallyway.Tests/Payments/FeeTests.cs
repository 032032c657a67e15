using Tallyway.Client;

namespace Tallyway.Tests.Payments;

[Trait("Area", "payments")]
[Collection(nameof(EmbeddedHub))]
public class FeeTests(EmbeddedHub hub)
{
    [Theory]
    [InlineData("ann>bob 60; ann>cy>bob 60; ann>dee 200; dee>bob 100 fee 90", 100, 0, 2)]
    [InlineData("ann>bob 10; ann>dee>mid 10 fee 10; ann>cy>eve>mid 10; mid>bob 10", 20, 0, 2)]
    [InlineData("ann>a>mid 35; ann>b>mid 35; ann>c>mid 35; mid>bob 100 fee 5", 90, 5, 3)]
    [InlineData("ann>a>b>bob 40000; ann>c>d>bob 11000; ann>e>bob 1000; ann>f>bob 1000; ann>g>bob 1000", 50_000, 0, 2)]
    public async Task A_payment_and_its_quote_take_the_cheapest_way_in_few_parts(
        string lines,
        long amount,
        long fee,
        int parts
    )
    {
        var net = await hub.ArrowsAsync(lines);

        var quote = await hub.Operator.QuoteAsync(net["ann"], net["bob"], net.Asset, amount);
        var paid = await net.PayAsync("ann", net.Order("bob", amount) with { MaxFee = fee });

        Assert.Equal((fee, parts), (quote.Fee, quote.Paths.Count));
        Assert.Equal((null, fee, parts), (paid.Failure, paid.Fee, paid.Paths.Count));
        Assert.Equal(-amount - fee, await net.BalanceAsync("ann"));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_capacity_counts_only_what_the_same_limit_on_fees_allows()
    {
        var net = await hub.ArrowsAsync("ann>mid>bob 10 fee 6");

        // By default, fees may add no more than the amount.
        Assert.Equal(0, (await net.CapacityAsync("ann", "bob")).Sendable);

        var generous = new PaymentOfAll(net["bob"], net.Asset, MaxFee: 6);
        Assert.Equal(4, (await hub.Operator.GetSendableAsync(net["ann"], generous)).Sendable);
        Assert.Null((await net.PayAsync("ann", net.Order("bob", 4) with { MaxFee = 6 })).Failure);
    }

    [Fact]
    public async Task A_fixed_debit_pays_its_fees_out_of_itself()
    {
        var net = await hub.ArrowsAsync("ann>mid>bob 1000 fee 5");
        await net.SetAsync("mid", "bob", new LineChange(FeePerMillion: 100_000));
        var order = net.Order("bob", 115) with { FeesFromAmount = true };

        var quote = await hub.Operator.QuotePaymentAsync(net["ann"], order);
        var paid = await net.PayAsync("ann", order, key: "once");
        var again = await net.PayAsync("ann", order, key: "once");
        var tooMuch = await net.PayAsync("ann", order with { Amount = 886 });
        var allFees = await net.PayAsync("ann", order with { Amount = 5 });

        Assert.Equal((100, 15), (quote.Amount, quote.Fee));
        Assert.Equal((100, 15, paid.Id), (again.Amount, again.Fee, again.Id));
        Assert.Equal(
            (ProblemCode.InsufficientCapacity, ProblemCode.FeeTooHigh),
            (tooMuch.Failure?.Code, allFees.Failure?.Code)
        );
        Assert.Equal((-115, 100), (await net.BalanceAsync("ann"), await net.BalanceAsync("bob")));
        Assert.Equal(100, (await hub.Operator.GetPaymentAsync(net["bob"], paid.Id)).Amount);
        await Refusal.IsAsync(ProblemCode.KeyReused, net.PayAsync("ann", net.Order("bob", 115), key: "once"));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task All_that_can_be_sent_is_sent_within_the_cap()
    {
        var net = await hub.ArrowsAsync("ann>bob 30; ann>cy>bob 50 fee 1; ann>dee>bob 50 fee 20");
        var all = new PaymentOfAll(net["bob"], net.Asset);

        var cheap = await hub.Operator.PayAllAsync(net["ann"], all with { MaxFeePerMillion = 20_000 });
        var rest = await hub.Operator.PayAllAsync(net["ann"], all);
        var nothing = await hub.Operator.PayAllAsync(net["ann"], all);

        Assert.Equal((79, 1), (cheap.Amount, cheap.Fee));
        Assert.Equal((30, 20), (rest.Amount, rest.Fee));
        Assert.Equal(ProblemCode.InsufficientCapacity, nothing.Failure?.Code);
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Theory]
    [InlineData(50_000, null)]
    [InlineData(49_999, ProblemCode.FeeTooHigh)]
    public async Task A_cap_can_be_a_share_of_the_amount(int perMillion, string? code)
    {
        var net = await hub.ArrowsAsync("ann>mid>bob 1000 fee 5");
        var batch = new PaymentBatch(net.Asset, [new(net["ann"], net["bob"], 100, "row")])
        {
            MaxFeePerMillion = perMillion,
        };

        var alone = await net.PayAsync("ann", net.Order("bob", 100) with { MaxFeePerMillion = perMillion });
        var inBatch = (await hub.Operator.PayBatchAsync(batch)).Results[0].Payment!;

        Assert.Equal((code, code), (alone.Failure?.Code, inBatch.Failure?.Code));
    }

    [Fact]
    public async Task A_pinned_payment_takes_only_its_first_line_or_its_path()
    {
        var net = await hub.ArrowsAsync("ann>bob 100; ann>cy 100; cy>bob 20; cy>dee>bob 100 fee 2");
        var order = net.Order("bob", 30);
        string[] path = [net["ann"], net["cy"], net["dee"], net["bob"]];

        var byPath = await net.PayAsync("ann", order with { Amount = 10, Path = path });
        var byLine = await net.PayAsync("ann", order with { Via = net["cy"] });
        var tooMuch = await net.PayAsync("ann", order with { Amount = 80, Via = net["cy"] });
        var noLine = await net.PayAsync("ann", order with { Via = net["dee"] });

        Assert.Equal(path, Assert.Single(byPath.Paths).Accounts);
        Assert.Equal([net["cy"]], byLine.Paths.Select(part => part.Accounts[1]).Distinct());
        Assert.Equal(
            (ProblemCode.InsufficientCapacity, ProblemCode.NoRoute),
            (tooMuch.Failure?.Code, noLine.Failure?.Code)
        );
        Assert.Equal(0, (await net.LineAsync("ann", "bob")).Balance);
    }

    [Fact]
    public async Task Options_that_make_no_sense_are_refused_by_name()
    {
        var net = await hub.ArrowsAsync("ann>cy>bob 100");
        var order = net.Order("bob", 1);
        (NewPayment Order, string Named)[] bad =
        [
            (order with { MaxFeePerMillion = -1 }, "maxFeePerMillion"),
            (order with { Path = [] }, "path"),
            (order with { Path = [net["cy"], net["bob"]] }, "path"),
            (order with { Path = [net["ann"], net["cy"], net["ann"], net["bob"]] }, "path"),
            (order with { Path = [.. Enumerable.Repeat(net["ann"], 1_000)] }, "path"),
            (order with { Via = net["cy"], Path = [net["ann"], net["bob"]] }, "not both"),
        ];

        foreach (var (wrong, named) in bad)
        {
            Assert.Contains(
                named,
                (await Refusal.IsAsync(ProblemCode.InvalidRequest, net.PayAsync("ann", wrong))).Detail
            );
        }
        await Refusal.IsAsync(ProblemCode.AccountNotFound, net.PayAsync("ann", order with { Via = "nobody" }));
    }

    [Fact]
    public async Task Closing_a_line_and_opening_it_again_does_not_reset_the_other_accounts_choices()
    {
        var net = await hub.ArrowsAsync("cy>bob>ann 100");
        await net.SetAsync("bob", "ann", new LineChange(Forwarding: false, AcceptCredit: false, FlatFee: 3));
        await hub.Operator.CloseLineAsync(net["ann"], net["bob"], net.Asset);

        await Refusal.IsAsync(ProblemCode.CreditRefused, net.SetAsync("ann", "bob", new LineChange(100)));
        var imported = new LineImport([new(net["ann"], net["bob"], 100, 0, Balance.Zero)]);
        await Refusal.IsAsync(ProblemCode.CreditRefused, hub.Operator.ImportAsync(net.Asset, imported));

        var reopened = await net.SetAsync("bob", "ann", new LineChange(AcceptCredit: true));
        await net.SetAsync("ann", "bob", new LineChange(100));
        Assert.Equal((false, 3), (reopened.Forwarding, reopened.FlatFee));
        Assert.Equal(ProblemCode.NoRoute, (await net.PayAsync("cy", "ann", 10)).Failure?.Code);
        await hub.AssertAuditPassesAsync(net.Asset);
    }
}
