using System.Text.Json;
using Tallyway.Client;

namespace Tallyway.Tests.Imports;

/// <summary>What comes out: reports, exports and searches.</summary>
[Trait("Area", "books")]
[Collection(nameof(EmbeddedHub))]
public class ResultTests(EmbeddedHub hub)
{
    private const string Formula = "=HYPERLINK(\"x\");<script>1</script>";
    private const string Posting = "x\n    ann:bob  5 ; date:never [2027/13/45]";

    [Fact]
    public async Task A_dry_run_and_its_clearing_have_the_same_report_and_names_stay_text_in_it()
    {
        var net = await CircleAsync();

        var tried = await hub.Operator.GetSetOffReportAsync(net.Asset, clearing: null);
        var id = (await hub.Operator.ClearAsync(net.Asset)).Id;
        var report = await hub.Operator.GetSetOffReportAsync(net.Asset, id);
        var csv = await hub.SendAsync("GET", $"/v1/assets/{net.Asset}/set-offs.csv?clearing={id}");
        var page = await hub.SendAsync("GET", $"/v1/assets/{net.Asset}/set-offs.html?clearing={id}");

        Assert.Equal(tried.Debts, report.Debts);
        Assert.Equal(
            [("A-1", 60), ("A-2", 0), ("B-1", 60), ("C-1", 60)],
            report.Debts.Select(debt => (debt.Invoice, (int)debt.SetOff.BaseUnits)).Order()
        );
        Assert.All(report.Notices, notice => Assert.Equal((60, 60), (notice.SetOffAsDebtor, notice.SetOffAsCreditor)));
        Assert.Equal(
            (id, 3, 180),
            Assert.Single(
                (await hub.Operator.ListClearingsAsync(net.Asset)).Items.Select(past =>
                    ((long?)past.Id, past.Debts, past.SetOff)
                )
            )
        );
        Assert.Contains("\n\"'=HYPERLINK(\"\"x\"\");<script>", csv.Text);
        Assert.DoesNotContain("<script", page.Text);
        Assert.Equal(3, page.Text.Split("Notice to").Length - 1);
        Assert.Equal(404, (await hub.SendAsync("GET", $"/v1/assets/{net.Asset}/set-offs?clearing={id - 1}")).Status);
    }

    [Fact]
    public async Task A_report_of_many_parts_comes_back_whole()
    {
        var net = await hub.NetworkAsync();
        var debts = Enumerable
            .Range(0, 999)
            .Select(n => new ImportedDebt(net[$"r{n % 3}"], net[$"r{(n + 1) % 3}"], 2) { Invoice = $"{n}" });
        await hub.Operator.ImportDebtsAsync(net.Asset, new([.. debts]));

        var report = await hub.Operator.GetSetOffReportAsync(net.Asset, (await hub.Operator.ClearAsync(net.Asset)).Id);

        Assert.Equal((999, 1_998, 0), (report.Debts.Count, report.SetOff, report.Left));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task A_file_is_netted_with_no_hub_and_a_bad_one_leaves_no_report()
    {
        var file = hub.Write("net.csv", "debtor,creditor,amount\nann,bob,70\nann,bob,30\nbob,José,80\nJOSÉ,ann,60\n");
        var bad = hub.Write("bad-net.csv", "debtor,creditor,amount\nann,bob,much\n");

        var netted = await Programs.RunAsync([.. Programs.Tally, "net", file, "--out", "net.json"], folder: hub.Folder);
        var refused = await Programs.RunAsync([.. Programs.Tally, "net", bad, "--out", "bad.html"], folder: hub.Folder);

        Assert.Contains("180 set off (75.00%)", netted.Succeeded().Out);
        var report = JsonSerializer.Deserialize<SetOffReport>(
            File.ReadAllText(Path.Combine(hub.Folder, "net.json")),
            TallyJson.Options
        )!;
        Assert.Equal([10, 30, 20, 0], report.Debts.Select(debt => debt.Left));
        Assert.Contains("line 2", refused.Error);
        Assert.False(File.Exists(Path.Combine(hub.Folder, "bad.html")));
    }

    [Fact]
    public async Task An_export_reads_back_to_the_same_balances_and_hledger_agrees_with_them()
    {
        var net = await CircleAsync();
        var chain = Enumerable
            .Range(0, 5_100)
            .Select(n => new ImportedLine(net[$"e{n % 101}"], net[$"f{n / 101}"], 9, 0, n % 10));
        await hub.Operator.ImportAsync(net.Asset, new([.. chain]));
        await net.PayAsync("bob", "ann", 7, memo: Posting);
        await hub.Operator.ClearAsync(net.Asset);
        await using var other = new TestHub();
        await other.InitializeAsync();
        await other.Operator.CreateAssetAsync(new(net.Asset, 2));

        var exported = Path.Combine(hub.Folder, "export");
        (await hub.TallyAsync("export", exported, "--asset", net.Asset)).Succeeded();
        (await other.TallyAsync("import", exported)).Succeeded();
        (await other.TallyAsync("export", "again")).Succeeded();

        foreach (var name in new[] { "accounts.csv", "lines.csv" })
        {
            Assert.Equal(
                File.ReadLines(Path.Combine(exported, name)),
                File.ReadLines(Path.Combine(other.Folder, "again", name))
            );
        }
        Assert.Equal(-33, (await other.Operator.ListBalancesAsync(net["ann"])).Items[0].Balance);
        Assert.Equal(net[Formula], (await other.Operator.GetAccountAsync(net[Formula])).DisplayName);
        Assert.Contains(
            $"{net["bob"]},{net["ann"]},0.07,0.00,settled",
            File.ReadAllText(Path.Combine(exported, "payments.csv"))
        );

        var balances = await HledgerBalancesAsync(Path.Combine(exported, "books.journal"));
        Assert.Equal("0", balances["total"]);
        foreach (var account in new[] { "ann", "bob", "e3", "f7" })
            Assert.StartsWith($"{Units.Format(await net.BalanceAsync(account), 2)} ", balances[net[account]]);
    }

    [Fact]
    public async Task The_operator_finds_payments_of_any_account_by_their_memo_as_plain_text()
    {
        var net = await hub.NetworkAsync("bob grants ann 100", "dee grants cy 100");
        await net.PayAsync("ann", "bob", 1, memo: "CAFE\u0301 (50%)");
        await net.PayAsync("cy", "dee", 2, memo: "Café (50%) again");
        await net.PayAsync("cy", "dee", 300, memo: "café (5000)");
        var inAsset = new PaymentQuery { Asset = net.Asset };

        Assert.Equal([2, 1], await AmountsAsync(inAsset with { Memo = "café (50%)" }));
        Assert.Empty(await AmountsAsync(inAsset with { Memo = ".*" }));
        Assert.Equal([300, 2], await AmountsAsync(new() { Account = net["dee"] }));
        Assert.Equal([300], await AmountsAsync(inAsset with { Status = PaymentStatus.Failed }));
        var first = await hub.Operator.SearchPaymentsAsync(inAsset, limit: 2);
        Assert.Equal(
            1,
            Assert.Single((await hub.Operator.SearchPaymentsAsync(inAsset, after: first.Next)).Items).Amount
        );
    }

    [Fact]
    public async Task An_account_looks_up_only_its_own_keys()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        await net.PayAsync("ann", "bob", 1, key: "k");
        var lookup = new PaymentLookup(net.Asset, [new(net["ann"], "k"), new(net["ann"], "unused")]);
        using var ann = new TallyClient(hub.Url, net.TokenOf("ann"));
        using var bob = new TallyClient(hub.Url, net.TokenOf("bob"));

        Assert.Equal(["k", null], (await ann.FindPaymentsAsync(lookup)).Results.Select(found => found.Payment?.Key));
        Assert.Equal([null, null], (await bob.FindPaymentsAsync(lookup)).Results.Select(found => found.Payment));
    }

    private static async Task<Dictionary<string, string>> HledgerBalancesAsync(string journal)
    {
        var hledger = await DebianProgram.FindAsync("hledger", "/usr/bin/hledger");
        var settings = new Dictionary<string, string>(hledger.Settings) { ["LC_ALL"] = "C.UTF-8" };
        var printed = await Programs.RunAsync(
            [hledger.Path, "-f", journal, "balance", "--depth", "1", "-O", "csv"],
            settings
        );
        var rows = printed.Succeeded().Out.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        return rows.Select(row => row.Trim('"').Split("\",\"")).ToDictionary(cells => cells[0], cells => cells[1]);
    }

    private async Task<IEnumerable<Amount>> AmountsAsync(PaymentQuery query) =>
        (await hub.Operator.SearchPaymentsAsync(query)).Items.Select(payment => payment.Amount);

    private async Task<Network> CircleAsync()
    {
        var net = await hub.NetworkAsync();
        ImportedDebt[] debts =
        [
            new(net["ann"], net["bob"], 70) { Invoice = "A-1", Memo = Posting },
            new(net["ann"], net["bob"], 30) { Invoice = "A-2", Memo = Formula },
            new(net["bob"], net[Formula], 80) { Invoice = "B-1" },
            new(net[Formula], net["ann"], 60) { Invoice = "C-1" },
        ];
        await hub.Operator.ImportDebtsAsync(net.Asset, new(debts));
        return net;
    }
}
