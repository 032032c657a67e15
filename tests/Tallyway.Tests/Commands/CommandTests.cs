namespace Tallyway.Tests.Commands;

[Trait("Area", "core")]
[Collection(nameof(EmbeddedHub))]
public class CommandTests(EmbeddedHub hub)
{
    [Fact]
    public async Task The_everyday_verbs_speak_units_to_people_and_base_units_to_programs()
    {
        (await hub.TallyAsync("asset", "create", "eur", "--decimals", "2")).Succeeded();
        Assert.Contains("tly_", (await hub.TallyAsync("account", "create", "Mia")).Out);
        (await hub.TallyAsync("account", "create", "Noor")).Succeeded();
        (await hub.TallyAsync("line", "grant", "noor", "mia", "100", "--asset", "EUR")).Succeeded();

        var quoted = await hub.TallyAsync("pay", "mia", "noor", "12.50", "--asset", "EUR", "--dry-run");
        var paid = await hub.TallyAsync(
            "pay",
            "mia",
            "noor",
            "12.50",
            "--asset",
            "EUR",
            "--memo",
            "@lunch [red]",
            "--json"
        );
        var refused = await hub.TallyAsync("pay", "mia", "noor", "90", "--asset", "EUR");

        Assert.Contains("12.50  Mia -> Noor", quoted.Succeeded().Out);
        Assert.Equal("1250", paid.Succeeded().Json.GetProperty("amount").GetString());
        Assert.Equal(1, refused.ExitCode);
        Assert.Contains("at most 87.50 EUR", refused.Out);
        Assert.Matches(
            @"received +Mia +EUR +12\.50 +12\.50 +@lunch \[red\]",
            (await hub.TallyAsync("history", "noor")).Out
        );
        Assert.Contains(
            "Mia still owes Noor 12.50 EUR",
            (await hub.TallyAsync("line", "close", "mia", "noor", "--asset", "EUR")).Error
        );
        Assert.Contains(
            "tally asset create",
            (await hub.TallyAsync("capacity", "mia", "noor", "--asset", "GBP")).Error
        );
    }

    [Fact]
    public async Task A_file_is_paid_in_order_once_and_anew_only_on_request()
    {
        var net = await hub.NetworkAsync("bob grants ann 10000");
        var file = hub.Write(
            "pay.csv",
            $"from,to,amount\n{net["ann"]},{net["bob"]},5\n{net["bob"]},{net["ann"]},4\n{net["bob"]},{net["ann"]},4\n{net["ann"]},nobody,1\n"
        );
        string[] pay = ["pay", "--file", file, "--asset", net.Asset];

        var first = (await hub.TallyAsync([.. pay, "--json"])).Succeeded();
        var second = (await hub.TallyAsync(pay)).Succeeded();

        Assert.Equal(
            (2, 2),
            (first.Json.GetProperty("settled").GetInt32(), first.Json.GetProperty("failed").GetInt32())
        );
        Assert.DoesNotContain("paid before", first.Error);
        Assert.Matches("(?s)paid before.*--batch", second.Error);
        Assert.Contains("line 4: 4.00", second.Out);
        Assert.Equal(100, await net.BalanceAsync("bob"));
        (await hub.TallyAsync([.. pay, "--batch", "june"])).Succeeded();
        Assert.Equal(200, await net.BalanceAsync("bob"));
    }

    [Fact]
    public async Task A_bad_row_is_named_and_nothing_is_applied()
    {
        var net = await hub.NetworkAsync("bob grants ann 10000");
        var payments = hub.Write(
            "bad-pay.csv",
            $"from,to,amount\n{net["ann"]},{net["bob"]},5\n{net["ann"]},{net["bob"]},five\n"
        );
        var lines = hub.Write(
            "bad-lines.csv",
            $"Lines\naccount,peer,credit_granted,credit_received,balance\n{net["cy"]},{net["ann"]},1,0,0\n\n{net["bob"]},{net["ann"]},1,0,0\n"
        );

        var paid = await hub.TallyAsync("pay", "--file", payments, "--asset", net.Asset);
        var imported = await hub.TallyAsync("import", lines, "--asset", net.Asset);

        Assert.Equal((1, 1), (paid.ExitCode, imported.ExitCode));
        Assert.Contains("line 3:", paid.Error);
        Assert.Contains("line 5:", imported.Error);
        Assert.Equal(0, Assert.Single((await hub.Operator.ListLinesAsync(net["ann"])).Items).Balance);
    }

    [Fact]
    public async Task A_second_hub_on_the_same_folder_is_refused_and_the_first_goes_on()
    {
        Assert.Contains("already runs", (await hub.TallyAsync("up")).Error);
        (await hub.TallyAsync("status")).Succeeded();
        Assert.Equal(
            UnixFileMode.UserRead | UnixFileMode.UserWrite,
            File.GetUnixFileMode(Path.Combine(hub.Data, "hub.json"))
        );
    }

    [Fact]
    public async Task The_benchmark_reports_on_a_hub_of_its_own_and_leaves_nothing()
    {
        var folder = Directory.CreateDirectory(Path.Combine(hub.Folder, "bench")).FullName;

        var figures = (
            await Programs.RunAsync(
                [
                    .. Programs.Tally,
                    "bench",
                    "--accounts",
                    "200",
                    "--count",
                    "300",
                    "--lone",
                    "5",
                    "--two-hubs",
                    "20",
                    "--wallets",
                    "4",
                    "--commands",
                    "0",
                    "--fees",
                    "--json",
                ],
                folder: folder
            )
        )
            .Succeeded()
            .Json;

        var replay = figures.GetProperty("replay");
        Assert.Equal(300, replay.GetProperty("settled").GetInt32() + replay.GetProperty("failed").GetInt32());
        Assert.True(
            figures.GetProperty("lonePayment").GetProperty("p50").GetDouble() > 0
                && figures.GetProperty("peakMegabytes").GetProperty("hub").GetInt32() > 0
        );
        Assert.Equal(20, figures.GetProperty("twoHubs").GetProperty("settled").GetInt32());
        Assert.True(figures.GetProperty("batchRatio").GetDouble() > 0);
        Assert.True(figures.GetProperty("fees").GetProperty("ratio").GetDouble() > 0);
        Assert.Empty(Directory.GetFileSystemEntries(folder));
    }
}
