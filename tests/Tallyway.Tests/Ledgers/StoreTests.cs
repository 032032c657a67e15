using Tallyway.Messages;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.ServiceDefaults.Storage;

namespace Tallyway.Tests.Ledgers;

[Trait("Area", "core")]
[Collection(nameof(EmbeddedHub))]
public sealed class StoreTests(EmbeddedHub hub) : IAsyncLifetime, IAsyncDisposable
{
    private static readonly Partition Usd = new(1, "USD");
    private static readonly CancellationToken Never = CancellationToken.None;

    private readonly string _name = $"store_{Guid.NewGuid():N}";
    private Database _database = null!;

    public async Task InitializeAsync()
    {
        await hub.SqlAsync($"create database {_name}");
        _database = new Database(Service.Accounting, hub.ConnectionString(_name), []);
        await Task.WhenAll(Migrations.ApplyAsync(_database, Never), Migrations.ApplyAsync(_database, Never));
    }

    public ValueTask DisposeAsync() => _database.DisposeAsync();

    Task IAsyncLifetime.DisposeAsync() => DisposeAsync().AsTask();

    /// <summary>Npgsql cannot cancel a transaction whose BEGIN goes unanswered, and would wait for a minute.</summary>
    [Fact]
    public async Task Commits_on_silent_connections_are_given_up_and_leave_room_for_new_ones()
    {
        var direct = new Npgsql.NpgsqlConnectionStringBuilder(hub.ConnectionString(_name));
        var port = direct.Port;
        using var proxy = new TcpProxy(() => port);
        direct.Port = proxy.Port;
        await using var database = new Database(Service.Accounting, direct.ConnectionString, []);
        using var stopping = new CancellationTokenSource();
        var watching = database.Connections.WatchAsync(stopping.Token);
        var lease = (await JoinAsync("only"))[0];
        var partitions = Enumerable.Range(1, 12).Select(number => new Partition(number, $"A{number}")).ToList();
        var stores = await Task.WhenAll(
            partitions.Select(each => PartitionStore.OpenAsync(database, each, lease, Never))
        );
        await Task.WhenAll(stores.Select(_ => database.ExecuteAsync("select pg_sleep(0.3)", [], Never)));

        proxy.Silence();
        var commits = stores.Select(store => Record.ExceptionAsync(() => store.CommitAsync(Commit(version: 1), Never)));
        var errors = await Task.WhenAll(commits).WaitAsync(TimeSpan.FromSeconds(45));

        Assert.All(errors, error => Assert.True(Outage.Explains(error)));
        var reopened = await PartitionStore.OpenAsync(database, partitions[0], lease, Never);
        await reopened.CommitAsync(Commit(version: 1), Never);
        await stopping.CancelAsync();
        await watching;
    }

    [Fact]
    public async Task A_replaced_owner_can_neither_write_nor_open_the_partition_again()
    {
        var oldLease = (await JoinAsync("old"))[0];
        var old = await PartitionStore.OpenAsync(_database, Usd, oldLease, Never);
        await old.CommitAsync(Commit(version: 1), Never);

        await hub.SqlAsync("update accounting.members set seen = now() - interval '1 minute'", _name);
        var successor = await PartitionStore.OpenAsync(_database, Usd, (await JoinAsync("new"))[0], Never);

        // The successor has written nothing, so the journal's version alone would let this through.
        var late = Commit(version: 2);
        Assert.True(Outage.Explains(await Record.ExceptionAsync(() => old.CommitAsync(late, Never))));
        await Assert.ThrowsAsync<FencedException>(() => PartitionStore.OpenAsync(_database, Usd, oldLease, Never));
        Assert.Empty(await successor.FindReceiptsAsync([late.Receipts.Single().Key.Id], Never));
        Assert.Equal(
            1L,
            await hub.SqlAsync("select count(*) from accounting.mt_events where type <> 'tombstone'", _name)
        );
        await successor.CommitAsync(Commit(version: 2), Never);
    }

    [Fact]
    public async Task Two_partitions_cannot_both_take_one_key_and_the_loser_stores_nothing()
    {
        var lease = (await JoinAsync("only"))[0];
        var usd = await PartitionStore.OpenAsync(_database, Usd, lease, Never);
        var eur = await PartitionStore.OpenAsync(_database, new Partition(9, "EUR"), lease, Never);
        var key = Guid.NewGuid();

        await usd.CommitAsync(Commit(version: 1, key), Never);

        Assert.True(
            Outage.Explains(await Record.ExceptionAsync(() => eur.CommitAsync(Commit(version: 1, key), Never)))
        );
        Assert.Equal(
            1L,
            await hub.SqlAsync("select count(*) from accounting.mt_events where type <> 'tombstone'", _name)
        );
    }

    private static Commit Commit(long version, Guid? key = null) =>
        new(
            [new AccountStatusNoted("ann", true)],
            version,
            [new Receipt(new CommandKey(key ?? Guid.NewGuid(), Guid.NewGuid()), Final: false, new Done())],
            [],
            new Dictionary<string, long>()
        );

    private async Task<List<Lease>> JoinAsync(string replica)
    {
        var leases = new Leases(_database, replica);
        await leases.JoinAsync(Never);
        return
        [
            .. (await leases.HeartbeatAsync(serves: true, Never))
                .Select(held => held.Lease)
                .OrderBy(lease => lease.Slot),
        ];
    }
}
