using Tallyway.Client;
using Tallyway.Tests.Files;

namespace Tallyway.Tests.Imports;

[Trait("Area", "books")]
[Collection(nameof(EmbeddedHub))]
public class DebtImportTests(EmbeddedHub hub)
{
    [Fact]
    public async Task Debts_add_up_once_grant_no_credit_and_clear_with_a_report()
    {
        var net = await hub.NetworkAsync();
        var (ann, bob, cy) = (net["ann"], net["bob"], net["cy"]);
        var file = hub.Write(
            "debts.csv",
            $"debtor,creditor,amount\n{ann},{bob},70\n{ann},{bob},30\n{bob},{cy},80\n{cy},{ann},60\n"
        );

        var tried = await RunAsync(net, "import", file, "--dry-run");
        await Assert.ThrowsAsync<TallyException>(() => hub.Operator.GetAccountAsync(ann));
        var first = await RunAsync(net, "import", file);
        var again = await RunAsync(net, "import", file);
        var cleared = await RunAsync(net, "clear", "--out", "debts-report.csv");

        Assert.Contains("Would add 4 debts of 240.00", tried.Out);
        Assert.Contains("opened 3 lines and created 3 accounts", first.Out);
        Assert.Contains("Added 0 debts", again.Out);
        Assert.Contains("Cleared 180.00", cleared.Out);
        Assert.Matches($"{cy} +{ann} +60.00 +60.00 +0.00", cleared.Out);
        Assert.Equal(
            [
                $"{ann},{bob},,,,30.00,0.00,30.00",
                $"{ann},{bob},,,,70.00,60.00,10.00",
                $"{bob},{cy},,,,80.00,60.00,20.00",
                $"{cy},{ann},,,,60.00,60.00,0.00",
            ],
            File.ReadLines(Path.Combine(hub.Folder, "debts-report.csv")).Skip(1).Order()
        );
        var line = await net.LineAsync("ann", "bob");
        Assert.Equal((-4_000, 0, 0), (line.Balance, line.CreditReceived, line.CreditGranted));
        await hub.AssertAuditPassesAsync(net.Asset);
    }

    [Fact]
    public async Task Next_months_debt_is_added_and_a_row_that_may_be_either_is_asked_about()
    {
        var net = await hub.NetworkAsync("bob grants ann 100");
        ImportedDebt rent = new(net["ann"], net["bob"], 500);
        ImportedDebt flour = new(net["ann"], net["bob"], 70);
        await ImportAsync(net, new([rent]));

        var unclear = await Assert.ThrowsAsync<TallyException>(() => ImportAsync(net, new([flour, rent])));
        var grown = await ImportAsync(net, new([flour, rent]) { AsRepeats = true });
        var nextMonth = await ImportAsync(net, new([flour, rent]) { Batch = "2027-02" });
        var dated = await ImportAsync(net, new([rent with { Date = new(2027, 3, 1) }]));

        Assert.Equal((ProblemCode.UnclearRepeat, 1), (unclear.Problem.Code, unclear.Problem.Row));
        Assert.Equal(
            [(1, 1), (2, 0), (1, 0)],
            new[] { grown, nextMonth, dated }.Select(done => (done.DebtsAdded, done.DebtsRepeated))
        );
        var line = await net.LineAsync("ann", "bob");
        Assert.Equal((-1_640, 100), (line.Balance, line.CreditReceived));
    }

    [Fact]
    public async Task An_invoice_is_known_by_its_number_however_the_file_is_sorted_and_is_not_corrected_by_guess()
    {
        var net = await hub.NetworkAsync();
        var item = new ImportedDebt(net["ann"], net["bob"], 5) { Invoice = "A-1" };
        var other = item with { Amount = 7, Memo = "second item" };
        await ImportAsync(net, new([item, other]));

        var sorted = await ImportAsync(
            net,
            new([other with { Memo = "reworded" }, item, item with { Invoice = "A-2" }])
        );
        var corrected = await Assert.ThrowsAsync<TallyException>(() =>
            ImportAsync(net, new([item with { Debtor = net["new"] }, item with { Invoice = "a-2", Amount = 6 }]))
        );

        Assert.Equal((1, 2), (sorted.DebtsAdded, sorted.DebtsRepeated));
        Assert.Equal((ProblemCode.KeyReused, 1), (corrected.Problem.Code, corrected.Problem.Row));
        Assert.Equal(17, await net.BalanceAsync("bob"));
        await Assert.ThrowsAsync<TallyException>(() => hub.Operator.GetAccountAsync(net["new"]));
    }

    [Fact]
    public async Task A_further_row_of_an_invoice_stops_the_import_and_a_word_for_no_invoice_is_no_number()
    {
        var net = await hub.NetworkAsync();
        var item = new ImportedDebt(net["ann"], net["bob"], 70) { Invoice = "A-1" };
        var rent = item with { Invoice = "n/a", Memo = "January" };
        await ImportAsync(net, new([item, rent]));

        var further = await Assert.ThrowsAsync<TallyException>(() =>
            ImportAsync(net, new([item, item with { Amount = 75 }]))
        );
        await ImportAsync(net, new([rent with { Memo = "February" }]));

        Assert.Equal(ProblemCode.KeyReused, further.Problem.Code);
        Assert.Equal(210, await net.BalanceAsync("bob"));
    }

    [Fact]
    public async Task Two_members_whose_derived_names_are_equal_are_not_merged()
    {
        var net = await hub.NetworkAsync();
        string[] members =
        [
            "Owners of the flats in the long High Street 26043",
            "Owners of the flats in the long High Street 101662",
        ];
        Assert.Single(members.Select(Bookkeeping.DisplayNames.DeriveName).Distinct());

        var debts = members.Select(member => new ImportedDebt(member, net["roofer"], 9));
        var refused = await Assert.ThrowsAsync<TallyException>(() => ImportAsync(net, new([.. debts])));

        Assert.Contains("would both be named", refused.Problem.Detail);
    }

    [Fact]
    public async Task Imports_of_one_file_that_race_add_it_once()
    {
        var net = await hub.NetworkAsync();
        var debts = new DebtImport([
            .. Enumerable.Range(1, 300).Select(n => new ImportedDebt(net[$"m {n % 7}"], net["club"], n)),
        ]);

        var results = await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => ImportAsync(net, debts)));

        Assert.Equal(300, results.Sum(result => result.DebtsAdded));
        Assert.Equal(300 * 301 / 2, await net.BalanceAsync("club"));
    }

    [Fact]
    public async Task A_workbook_names_members_in_any_script_and_each_is_found_by_either_name()
    {
        var net = await hub.NetworkAsync();
        var (firm, jose, shop) = (net["Müller A/S"], net["José"], net["山田商店"]);
        var book = Workbook.Of(
            ("Open", ["Debtor|Creditor|Amount", $"{firm}|{jose}|=12.5", $"{shop}|{net["Jose"]}|=1"])
        );
        await File.WriteAllBytesAsync(Path.Combine(hub.Folder, "members.xlsx"), book);

        var imported = await RunAsync(net, "import", "members.xlsx");
        var paid = await RunAsync(net, "pay", net["JOSE\u0301"], net["müller a/s"], "2.50");

        Assert.Contains($"'{net["Jose"]}' and '{jose}'", imported.Error);
        var account = await hub.Operator.GetAccountAsync(firm);
        Assert.Equal(firm, (await hub.Operator.GetAccountAsync(account.Name)).DisplayName);
        Assert.Contains(account.Name, paid.Out);
        Assert.Equal(
            [1_000, 100, -100],
            await Task.WhenAll(net.BalanceAsync("José"), net.BalanceAsync("Jose"), net.BalanceAsync("山田商店"))
        );
    }

    [Fact]
    public async Task No_name_of_either_kind_passes_to_another_account()
    {
        var net = await hub.NetworkAsync("bob grants ann 1");
        await hub.Operator.SetDisplayNameAsync(net["ann"], net["Bakery"]);
        await hub.Operator.SetDisplayNameAsync(net["ann"], net["Ann & Co"]);

        Func<Task>[] attempts =
        [
            () => hub.Operator.SetDisplayNameAsync(net["bob"], net["BAKERY"]),
            () => hub.Operator.SetDisplayNameAsync(net["bob"], net["Ann"]),
            () => hub.Operator.CreateAccountAsync(net["bakery"]),
            () => hub.Operator.ImportAccountsAsync(new([new() { Name = net["cy"], DisplayName = net["ann & co"] }])),
            () =>
                hub.Operator.ImportAccountsAsync(
                    new([new() { Name = net["ann"], DisplayName = net["Somebody else"] }])
                ),
        ];

        foreach (var attempt in attempts)
            Assert.Equal(ProblemCode.AccountExists, (await Assert.ThrowsAsync<TallyException>(attempt)).Problem.Code);
        var found = await hub.Operator.GetAccountAsync(net["bakery"]);
        Assert.Equal((net["ann"], net["Ann & Co"]), (found.Name, found.DisplayName));
    }

    private Task<ImportResult> ImportAsync(Network net, DebtImport import) =>
        hub.Operator.ImportDebtsAsync(net.Asset, import);

    private async Task<Ran> RunAsync(Network net, params string[] arguments) =>
        (await hub.TallyAsync([.. arguments, "--asset", net.Asset])).Succeeded();
}
