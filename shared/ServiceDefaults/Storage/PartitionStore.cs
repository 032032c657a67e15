using System.IO.Compression;
using System.Text.Json;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>The answer that a keyed message got.</summary>
internal sealed record Receipt(CommandKey Key, bool Final, Message Answer);

/// <summary>What one turn of a partition commits, all or nothing.</summary>
/// <param name="Version">The journal's version once the events are in it.</param>
/// <param name="Positions">How far each source has been observed.</param>
internal sealed record Commit(
    IReadOnlyList<Event> Events,
    long Version,
    IReadOnlyCollection<Receipt> Receipts,
    IEnumerable<Sql> Rows,
    IReadOnlyDictionary<string, long> Positions
);

internal sealed record Snapshot(long Version, Dictionary<string, long> Positions, SavedState State);

/// <summary>
/// One partition's hold on its storage. Opening it raises the partition's turn number, and each commit requires the number that
/// this store last saw. So whoever opened it last is the only one who can write, whatever an earlier owner believes.
/// </summary>
internal sealed class PartitionStore
{
    private readonly Database _database;
    private readonly Partition _partition;
    private long _turn;

    private PartitionStore(
        Database database,
        Partition partition,
        long turn,
        long version,
        Dictionary<string, long> positions
    ) =>
        (_database, _partition, _turn, OpeningVersion, OpeningPositions) = (
            database,
            partition,
            turn,
            version,
            positions
        );

    public long OpeningVersion { get; }

    public Dictionary<string, long> OpeningPositions { get; }

    /// <summary>The partitions that have ever been opened.</summary>
    public static Task<List<Partition>> ListAsync(Database database, CancellationToken cancel) =>
        database.QueryAsync(
            "select number, name from partitions",
            [],
            row => new Partition(row.GetInt32(0), row.GetString(1)),
            cancel
        );

    public static async Task<PartitionStore> OpenAsync(
        Database database,
        Partition partition,
        Lease lease,
        CancellationToken cancel
    )
    {
        // This waits for a commit that is still in flight, so what is read next includes it if it went through.
        var opened = await database.QueryAsync(
            """
            insert into partitions (name, number, turn) select $1, $4, 0 from leases where slot = $2 and epoch = $3
            on conflict (name) do update set turn = partitions.turn + 1
            returning turn, positions
            """,
            [partition.Name, lease.Slot, lease.Epoch, partition.Number],
            row => (Turn: row.GetInt64(0), Positions: ReadPositions(row.GetString(1))),
            cancel
        );
        if (opened is not [var (turn, positions)])
            throw new FencedException();

        await using var session = database.Marten.QuerySession();
        var journal = await session.Events.FetchStreamStateAsync(partition.Name, cancel);
        return new PartitionStore(database, partition, turn, journal?.Version ?? 0, positions);
    }

    public async Task<Dictionary<Guid, Receipt>> FindReceiptsAsync(Guid[] ids, CancellationToken cancel)
    {
        if (ids.Length == 0)
            return [];
        // "offset 0" keeps this a lookup per id. A plan prepared while the table was small would otherwise scan it for ever.
        var found = await _database.QueryAsync(
            "select r.* from unnest($1) as wanted(id), lateral (select id, fingerprint, final, answer from receipts where id = wanted.id offset 0) r",
            [ids],
            row => new Receipt(
                new CommandKey(row.GetGuid(0), row.GetGuid(1)),
                row.GetBoolean(2),
                JsonSerializer.Deserialize<Message>(row.GetFieldValue<byte[]>(3), Wire.Json)!
            ),
            cancel
        );
        return found.ToDictionary(receipt => receipt.Key.Id);
    }

    public async Task CommitAsync(Commit commit, CancellationToken cancel)
    {
        await using var session = _database.Marten.LightweightSession();

        // Both statements fail the transaction by writing a null where none may stand.
        session.QueueSqlCommand(
            "update partitions set turn = case when turn = ? then turn + 1 end, positions = ?::jsonb where name = ?",
            _turn,
            JsonSerializer.Serialize(commit.Positions),
            _partition.Name
        );
        if (commit.Receipts.Count > 0)
        {
            // Partitions share this table, so one key cannot be given to two commands even if they race in two assets.
            session.QueueSqlCommand(
                """
                insert into receipts select * from unnest(?, ?, ?, ?)
                on conflict (id) do update set final = excluded.final, answer = excluded.answer,
                    fingerprint = case when receipts.fingerprint = excluded.fingerprint and not receipts.final then receipts.fingerprint end
                """,
                commit.Receipts.Select(receipt => receipt.Key.Id).ToArray(),
                commit.Receipts.Select(receipt => receipt.Key.Fingerprint).ToArray(),
                commit.Receipts.Select(receipt => receipt.Final).ToArray(),
                commit
                    .Receipts.Select(receipt => JsonSerializer.SerializeToUtf8Bytes(receipt.Answer, Wire.Json))
                    .ToArray()
            );
        }
        foreach (var sql in commit.Rows)
            session.QueueSqlCommand(sql.Text, sql.Arguments);
        if (commit.Events.Count > 0)
            session.Events.Append(_partition.Name, commit.Version, commit.Events);

        await session.SaveChangesAsync(cancel);
        _turn++;
    }

    public async Task<Snapshot?> FindSnapshotAsync(int format, CancellationToken cancel)
    {
        var found = await _database.QueryAsync(
            "select version, positions, state from snapshots where name = $1 and format = $2 and version <= $3",
            [_partition.Name, format, OpeningVersion],
            row => new Snapshot(row.GetInt64(0), ReadPositions(row.GetString(1)), Unpack(row.GetFieldValue<byte[]>(2))),
            cancel
        );
        return found.SingleOrDefault();
    }

    /// <summary>Needs no fence: a snapshot of committed state is true whoever writes it, and at worst a little old.</summary>
    public async Task SaveSnapshotAsync(
        int format,
        long version,
        IReadOnlyDictionary<string, long> positions,
        object state,
        CancellationToken cancel
    )
    {
        using var packed = new MemoryStream();
        await using (var zipped = new GZipStream(packed, CompressionLevel.Fastest))
            await JsonSerializer.SerializeAsync(zipped, state, Wire.Json, cancel);
        await _database.ExecuteAsync(
            """
            insert into snapshots values ($1, $2, $3, $4::jsonb, $5) on conflict (name) do update
            set format = excluded.format, version = excluded.version, positions = excluded.positions, state = excluded.state
            """,
            [_partition.Name, format, version, JsonSerializer.Serialize(positions), packed.ToArray()],
            cancel
        );
    }

    /// <summary>It is unpacked as it is read, since a large ledger's JSON is hundreds of megabytes.</summary>
    private static SavedState Unpack(byte[] packed) =>
        new(new GZipStream(new MemoryStream(packed), CompressionMode.Decompress));

    private static Dictionary<string, long> ReadPositions(string json) =>
        JsonSerializer.Deserialize<Dictionary<string, long>>(json) ?? [];
}

/// <summary>Another replica holds the partition now.</summary>
internal sealed class FencedException() : Exception("Another replica has taken this partition over.");
