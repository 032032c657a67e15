using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Commands;

[Trait("Area", "core")]
public class UpTests
{
    [Fact]
    public async Task The_demo_pays_over_two_paths_and_a_second_start_keeps_the_data()
    {
        await using var hub = new TestHub("--demo") { Settings = { ["TALLY_SNAPSHOT_EVERY"] = "3" } };
        await hub.InitializeAsync();
        await Wait.Until(() => hub.Printed.Contains("tally audit"));
        Assert.Contains("100.00 USD from alice to dave, over 2 paths", hub.Printed);
        (await hub.TallyAsync("pay", "alice", "erin", "12.50")).Succeeded();
        await Wait.Until(async () => await hub.SqlAsync("select count(*) from routing.snapshots") is 1L);
        await hub.SqlAsync("update accounting.snapshots set state = 'damaged' where name = 'registry'");
        var postgres = hub.PidOf("postgres");

        Assert.Equal(0, await hub.StopAsync());
        Assert.False(Machine.IsAlive(postgres));
        Assert.Contains("tally up", (await hub.TallyAsync("status")).Error);
        await hub.InitializeAsync();

        await Wait.Until(() => hub.Printed.Contains("as you left it"));
        Assert.Equal(-11_250, (await hub.Operator.ListBalancesAsync("alice")).Items[0].Balance);
        await hub.AssertAuditPassesAsync();
    }

    [Fact]
    public async Task The_audit_fails_when_a_read_model_or_the_journal_is_altered()
    {
        await using var hub = new TestHub();
        await hub.InitializeAsync();
        var net = await hub.NetworkAsync("bob grants ann 100");
        await net.PayAsync("ann", "bob", 10);
        (await hub.TallyAsync("audit")).Succeeded();

        (string Damage, string Repair, string Fault)[] cases =
        [
            (
                "update history.entries set balance = balance + 1",
                "update history.entries set balance = balance - 1",
                "running balance"
            ),
            (
                "update history.balances set balance = balance * 2",
                "update history.balances set balance = balance / 2",
                "not the sum"
            ),
            (
                "update history.payments set state = 'Failed'",
                "update history.payments set state = 'Settled'",
                "the ledger booked 10"
            ),
            (
                Swap("history.entries", "legs", "json", "10\"", "11\""),
                Swap("history.entries", "legs", "json", "11\"", "10\""),
                "History has other balances"
            ),
            (Swap("accounting.mt_events", "data", "jsonb", "\"10\"", "\"11\""), "select 1", "in the live ledger"),
        ];
        foreach (var (damage, repair, fault) in cases)
        {
            await hub.SqlAsync(damage);
            var audit = await hub.TallyAsync("audit");
            Assert.Equal(1, audit.ExitCode);
            Assert.Contains(fault, audit.Out);
            await hub.SqlAsync(repair);
        }

        static string Swap(string table, string column, string type, string from, string to) =>
            $"update {table} set {column} = replace({column}::text, '{from}', '{to}')::{type}";
    }
}
