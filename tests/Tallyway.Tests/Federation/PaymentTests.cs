using Tallyway.Client;

namespace Tallyway.Tests.Federation;

[Trait("Area", "federation")]
[Collection(nameof(Diamond))]
public class PaymentTests(Diamond diamond)
{
    [Fact]
    public async Task Three_hubs_in_a_row_settle_and_no_secret_is_stored_or_passed_before_its_time()
    {
        var web = await diamond.WebAsync(
            "Al@a grants ann@a 500",
            "bob@b grants Al@a 400",
            "bea@b grants bob@b 300",
            "cy@c grants bea@b 200",
            "cat@c grants cy@c 100"
        );
        await web.CapacityAsync("ann@a", "cat@c", 100);

        var payment = await web.PayAsync("ann@a", "cat@c", 60);

        Assert.Equal((PaymentStatus.Settled, 6), (payment.Status, Assert.Single(payment.Paths).Accounts.Count));
        Assert.Equal(
            new Balance[] { -60, 0, 0, 60 },
            await Task.WhenAll(new[] { "ann@a", "bob@b", "bea@b", "cat@c" }.Select(web.BalanceAsync))
        );
        var received = Assert.Single((await web.At("cat@c").ListPaymentsAsync(web["cat@c"])).Items);
        Assert.Equal((web["ann@a"], "Rent", (Amount)60), (received.From, received.Memo, received.Amount));
        Assert.Equal(HistoryKind.Forwarded, (await web.At("bob@b").ListHistoryAsync(web["bob@b"])).Items[0].Kind);
        await web.CapacityAsync("cat@c", "ann@a", 60);
        Assert.True((await web.At("ann@a").GetCapacityAsync(web["ann@a"], web["cat@c"], web.Asset)).Estimate);
        await web.AssertAtRestAsync();

        var frames = diamond.Row.Seen.Where(frame => frame.Contains(web.Asset)).ToList();
        var secret = frames.First(frame => frame.Contains("\"secret\"")).Split("\"secret\":\"0x")[1][..64];
        Assert.DoesNotContain(frames, frame => frame.Contains("Rent"));
        foreach (var hub in diamond.Hubs.Values)
        {
            Assert.Equal(
                0L,
                await hub.SqlAsync($"select count(*) from accounting.mt_events where data::text like '%{secret}%'")
            );
        }
    }

    [Fact]
    public async Task A_diamond_settles_a_payment_that_needs_both_sides_and_refuses_one_more()
    {
        var web = await diamond.WebAsync(
            "bob@b grants ann@a 100",
            "cy@c grants bob@b 60",
            "dee@d grants ann@a 50",
            "cy@c grants dee@d 100"
        );
        await web.CapacityAsync("ann@a", "cy@c", 110);

        var refused = await web.PayAsync("ann@a", "cy@c", 111);
        var paid = await web.PayAsync("ann@a", "cy@c", 110);

        Assert.Equal((ProblemCode.InsufficientCapacity, 2), (refused.Failure?.Code, paid.Paths.Count));
        Assert.Equal(110, await web.BalanceAsync("cy@c"));
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task A_lock_that_cannot_be_forwarded_comes_back_and_another_route_is_tried()
    {
        var web = await diamond.WebAsync(
            "bob@b grants ann@a 100",
            "cy@c grants bob@b 100",
            "dee@d grants ann@a 100",
            "dan@d grants dee@d 100",
            "cy@c grants dan@d 100"
        );
        await web.CapacityAsync("ann@a", "cy@c", 200);

        // Balances are announced once a second, so a still believes in the shorter route.
        await web.PayAsync("bob@b", "cy@c", 100);
        var payment = await web.PayAsync("ann@a", "cy@c", 70);

        Assert.Contains(web["dan@d"], Assert.Single(payment.Paths).Accounts);
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task Fees_are_quoted_capped_and_earned_and_limits_hold_with_them_at_full_capacity()
    {
        var web = await diamond.WebAsync("al@a grants ann@a 1000", "bob@b grants al@a 1000", "cy@c grants bob@b 1000");
        await web.SetAsync("al@a", "bob@b", new LineChange(FlatFee: 7));
        await web.SetAsync("bob@b", "cy@c", new LineChange(FlatFee: 3, FeePerMillion: 100_000));
        await web.CapacityAsync("ann@a", "cy@c", 900);

        Assert.Equal(100, (await web.At("ann@a").QuoteAsync(web["ann@a"], web["cy@c"], web.Asset, 900)).Fee);
        Assert.Equal(ProblemCode.FeeTooHigh, (await web.PayAsync("ann@a", "cy@c", 900, maxFee: 99)).Failure?.Code);
        Assert.Equal(ProblemCode.InsufficientCapacity, (await web.PayAsync("ann@a", "cy@c", 901)).Failure?.Code);
        var paid = await web.PayAsync("ann@a", "cy@c", 900, maxFee: 100);
        Assert.Null(paid.Failure);
        Assert.Equal(100, paid.Fee);

        Assert.Equal(
            new Balance[] { -1000, 7, 93, 900 },
            await Task.WhenAll(new[] { "ann@a", "al@a", "bob@b", "cy@c" }.Select(web.BalanceAsync))
        );
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task A_payment_that_outlasts_its_request_shows_no_fee_until_it_has_settled()
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 1000", "cy@c grants bob@b 1000");
        await web.SetAsync("bob@b", "cy@c", new LineChange(FlatFee: 100));
        await web.AssertAtRestAsync();
        await web.CapacityAsync("ann@a", "cy@c", 900);
        var cut = diamond.Row.CutAt(frame => frame.Contains("\"note\""));

        var answer = await web.StartPaymentAsync("ann@a", "cy@c", 900, maxFee: 100);
        await cut.WaitAsync(Wait.Limit);
        diamond.Row.Mend();
        var ended = await web.At("ann@a").SettleAsync(web["ann@a"], answer);

        Assert.Equal(PaymentStatus.Pending, answer.Status);
        Assert.Equal(0, answer.Fee);
        Assert.Equal(100, ended.Fee);
        await web.AssertAtRestAsync();
    }

    [Fact]
    public async Task Payments_in_both_directions_at_once_all_settle()
    {
        var web = await diamond.WebAsync(
            "bob@b grants ann@a 9000",
            "ann@a grants bob@b 9000",
            "cy@c grants bob@b 9000",
            "bob@b grants cy@c 9000"
        );
        await web.CapacityAsync("ann@a", "cy@c", 9000);
        await web.CapacityAsync("cy@c", "ann@a", 9000);

        await Task.WhenAll(
            Enumerable
                .Range(0, 100)
                .SelectMany(i =>
                    new[]
                    {
                        web.StartPaymentAsync("ann@a", "cy@c", 3, $"{i}"),
                        web.StartPaymentAsync("cy@c", "ann@a", 2, $"{i}"),
                    }
                )
        );

        await Wait.Until(async () => await web.BalanceAsync("ann@a") == -100);
        await web.AssertAtRestAsync();
    }

    [Theory]
    [InlineData("ann@a")]
    [InlineData("cat@c")]
    public async Task An_invoice_is_paid_once_however_many_try(string payer)
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 100", "cy@c grants bob@b 100", "cy@c grants cat@c 100");
        await web.CapacityAsync(payer, "cy@c", 100);
        var invoice = await web.At("cy@c").IssueInvoiceAsync(web["cy@c"], new NewInvoice(web.Asset, 30, "Tea"));

        var tries = await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => PayAsync(payer, invoice.Text)));

        Assert.Equal("Tea", Assert.Single(tries, payment => payment.Status == PaymentStatus.Settled).Memo);
        Assert.Equal(
            ProblemCode.InvoicePaid,
            (await PayAsync(payer == "ann@a" ? "cat@c" : "bob@b", invoice.Text)).Failure?.Code
        );
        Assert.Equal(InvoiceStatus.Paid, (await web.At("cy@c").GetInvoiceAsync(web["cy@c"], invoice.Id)).Status);
        Assert.Equal(30, await web.BalanceAsync("cy@c"));

        var brief = await web.At("cy@c").IssueInvoiceAsync(web["cy@c"], new NewInvoice(web.Asset, 1, ExpiresIn: 1));
        await Wait.Until(async () =>
            (await web.At("cy@c").GetInvoiceAsync(web["cy@c"], brief.Id)).Status == InvoiceStatus.Expired
        );
        Assert.Equal(ProblemCode.InvoiceExpired, (await PayAsync(payer, brief.Text)).Failure?.Code);
        var forged = (Protocol.Invoice.Open(invoice.Text)!.Value.Invoice with { Amount = 1 }).SignedBy(
            new Protocol.HubKeys("forger")
        );
        Assert.Contains("altered", (await Assert.ThrowsAsync<TallyException>(() => PayAsync(payer, forged))).Message);
        await web.AssertAtRestAsync();

        async Task<Payment> PayAsync(string from, string text)
        {
            var hub = web.At(from);
            return await hub.FinalAsync(web[from], await hub.PayInvoiceAsync(web[from], new InvoicePayment(text)));
        }
    }

    [Fact]
    public async Task A_withheld_line_is_unknown_to_other_hubs_and_still_serves_its_own()
    {
        var web = await diamond.WebAsync("bob@b grants ann@a 100", "cy@c grants bob@b 100");
        await web.CapacityAsync("ann@a", "cy@c", 100);

        await web.SetAsync("cy@c", "bob@b", new LineChange(Announce: false));

        await web.CapacityAsync("ann@a", "cy@c", 0);
        Assert.Equal(PaymentStatus.Settled, (await web.PayAsync("bob@b", "cy@c", 5)).Status);
    }
}
