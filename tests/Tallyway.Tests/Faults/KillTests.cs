using Tallyway.Client;
using Tallyway.Tally.Benchmarks;

namespace Tallyway.Tests.Faults;

[Trait("Area", "faults")]
public class KillTests
{
    private const int Rows = 12_000;

    [Theory]
    [InlineData("embedded")]
    [InlineData("rabbitmq")]
    public async Task Killing_everything_in_a_replay_loses_nothing_acknowledged_and_a_rerun_pays_no_row_twice(
        string bus
    )
    {
        await using var hub = new TestHub("--bus", bus) { Settings = { ["TALLY_SNAPSHOT_EVERY"] = "3000" } };
        await hub.InitializeAsync();
        var asset = await hub.Operator.CreateAssetAsync(new Asset("USD", 0, AutoClear: false));
        var workload = Workload.Generate(accounts: 500, Rows, asset);
        await hub.Operator.ImportAsync("USD", new LineImport([.. workload.Lines.Rows.Select(row => row.Line)]));
        var file = hub.Write(
            "pay.csv",
            "from,to,amount\n"
                + string.Concat(
                    workload.Payments.Rows.Select(row => $"{row.Payment.From},{row.Payment.To},{row.Payment.Amount}\n")
                )
        );

        var interrupted = hub.TallyAsync("pay", "--file", file, "--report", "before.csv");
        await Wait.Until(async () =>
            await hub.SqlAsync("select version from accounting.mt_streams where id = 'USD'") is > 4_100L
        );
        await hub.KillAsync();
        Assert.Contains("no row is paid twice", (await interrupted).Error);
        await hub.InitializeAsync();
        (await hub.TallyAsync("pay", "--file", file, "--report", "after.csv")).Succeeded();

        var before = Report(hub, "before.csv");
        var after = Report(hub, "after.csv");
        Assert.InRange(before.Count, 1, Rows - 1);
        Assert.Equal(
            before.Select(row => string.Join(',', [.. row[..^1], "yes"])),
            after.Take(before.Count).Select(row => string.Join(',', row))
        );
        Assert.Equal(Rows, after.Select(row => row[6]).Distinct().Count());

        // The books hold exactly the rows that the client was told had settled.
        var settled = after
            .Where(row => row[4] == "settled")
            .Select(row => (From: row[1], To: row[2], Amount: Units.ParseBalance(row[3], 0).Value))
            .ToList();
        Assert.Equal(settled.Count, (await hub.Operator.AuditAsync()).Assets[0].Payments);
        foreach (var account in Enumerable.Range(0, 500).Select(number => $"a{number}"))
        {
            var due = Balance.Sum(
                settled.Select(row =>
                    row.To == account ? row.Amount
                    : row.From == account ? -row.Amount
                    : 0
                )
            );
            Assert.Equal(due, (await hub.Operator.ListBalancesAsync(account)).Items[0].Balance);
        }
        await hub.AssertAuditPassesAsync();
    }

    private static List<string[]> Report(TestHub hub, string name) =>
        [.. File.ReadLines(Path.Combine(hub.Folder, name)).Skip(1).Select(line => line.Split(','))];
}
