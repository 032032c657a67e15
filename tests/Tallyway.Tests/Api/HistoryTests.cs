using Tallyway.Client;

namespace Tallyway.Tests.Api;

[Trait("Area", "core")]
[Collection(nameof(EmbeddedHub))]
public class HistoryTests(EmbeddedHub hub)
{
    [Fact]
    public async Task A_statement_shows_each_change_with_the_running_balance_and_only_what_the_account_may_know()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "cy grants bob 100");
        var payment = await net.PayAsync("ann", "cy", 30, key: "k", memo: "rent");
        await net.PayAsync("ann", "cy", 500);
        await net.PayAsync("bob", "ann", 12);

        var ann = await HistoryAsync(net["ann"]);
        var bob = await HistoryAsync(net["bob"]);
        var cy = await HistoryAsync(net["cy"]);

        Assert.Equal(
            ["Received 12 -18", "Sent -30 -30", "LineOpened 0 0"],
            ann.Select(item => $"{item.Kind} {item.Change} {item.Balance}")
        );
        Assert.Equal(("rent", "k", net["cy"]), (ann[1].Memo, ann[1].Key, ann[1].Counterparty));
        Assert.Equal(("rent", null), (cy[0].Memo, cy[0].Key));
        Assert.Equal(
            (HistoryKind.Forwarded, (Amount)30, null, null, null),
            (bob[1].Kind, bob[1].Amount, bob[1].Memo, bob[1].Key, bob[1].Counterparty)
        );
        Assert.Equal(
            [PaymentStatus.Settled, PaymentStatus.Failed, PaymentStatus.Settled],
            (await hub.Operator.ListPaymentsAsync(net["ann"])).Items.Select(listed => listed.Status)
        );
        Assert.Null(Assert.Single((await hub.Operator.ListPaymentsAsync(net["cy"])).Items).Key);
        Assert.Equal(404, (await hub.SendAsync("GET", $"/v1/accounts/{net["bob"]}/payments/{payment.Id}")).Status);
    }

    [Fact]
    public async Task Filters_are_inclusive_and_work_alike_on_every_list()
    {
        var net = await hub.NetworkAsync("bob grants ann 1000", "cy grants ann 1000");
        await net.PayAsync("ann", "bob", 1);
        var second = await net.PayAsync("ann", "cy", 2, key: "o'; --");
        await net.PayAsync("ann", "bob", 3);

        (HistoryQuery Query, long[] Amounts)[] cases =
        [
            (new() { MinAmount = 2, MaxAmount = 3 }, [3, 2]),
            (new() { Counterparty = net["bob"], MaxAmount = 9 }, [3, 1]),
            (new() { Key = "o'; --" }, [2]),
            (
                new()
                {
                    Since = second.CreatedAt.ToOffset(TimeSpan.FromHours(2)),
                    Until = second.FinishedAt,
                    Asset = net.Asset,
                },
                [2]
            ),
        ];
        foreach (var (query, amounts) in cases)
        {
            var expected = amounts.Select(amount => (Amount)amount).ToList();
            Assert.Equal(
                expected,
                (await hub.Operator.ListHistoryAsync(net["ann"], query)).Items.Select(item => item.Amount)
            );
            Assert.Equal(
                expected,
                (await hub.Operator.ListPaymentsAsync(net["ann"], query)).Items.Select(item => item.Amount)
            );
            Assert.Equal(
                expected,
                (await hub.Operator.ListEntriesAsync(net["ann"], query)).Items.Select(item => item.Debit)
            );
        }
    }

    [Fact]
    public async Task Every_debit_has_its_credit_and_pages_split_no_row()
    {
        var net = await hub.NetworkAsync(
            "bob grants ann 60",
            "cy grants ann 60",
            "dee grants bob 60",
            "dee grants cy 60"
        );
        await net.PayAsync("ann", "dee", 100);
        await net.PayAsync("dee", "bob", 5);

        var rows = new List<LedgerEntry>();
        foreach (var account in new[] { "ann", "bob", "cy", "dee" })
        {
            for (Page<LedgerEntry>? page = null; page is not { Next: null }; rows.AddRange(page.Items))
                page = await hub.Operator.ListEntriesAsync(net[account], limit: 1, after: page?.Next);
        }

        Assert.Equal(10, rows.Distinct().Count());
        Assert.All(rows, row =>
            Assert.Contains(
                row with
                {
                    Account = row.Peer,
                    Peer = row.Account,
                    Debit = row.Credit,
                    Credit = row.Debit,
                },
                rows
            )
        );
    }

    [Fact]
    public async Task An_export_has_every_row_in_units_and_a_memo_stays_text()
    {
        var net = await hub.NetworkAsync("bob grants ann 100000");
        await hub.Operator.PayBatchAsync(
            new PaymentBatch(
                net.Asset,
                [.. Enumerable.Range(0, 1_200).Select(i => new BatchedPayment(net["ann"], net["bob"], 1, $"{i}"))]
            )
        );
        await net.PayAsync("ann", "bob", 250, memo: "=SUM(1;2),\"x\"");

        var csv = (await hub.SendAsync("GET", $"/v1/accounts/{net["ann"]}/history.csv")).Text.Split(
            "\r\n",
            StringSplitOptions.RemoveEmptyEntries
        );

        Assert.Equal(1 + 1 + 1_200 + 1, csv.Length);
        Assert.Contains($",sent,{net["bob"]},2.50,-2.50,-14.50,", csv[1]);
        Assert.Contains(",\"'=SUM(1;2),\"\"x\"\"\",", csv[1]);
    }

    private async Task<IReadOnlyList<HistoryItem>> HistoryAsync(string account) =>
        (await hub.Operator.ListHistoryAsync(account)).Items;
}
