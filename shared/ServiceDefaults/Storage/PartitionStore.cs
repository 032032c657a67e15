using System.IO.Compression;
using System.Text.Json;
using Marten;
using Npgsql;
using Tallyway.ServiceDefaults.Cores;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>What one batch of a partition commits, all or nothing.</summary>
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
/// One partition's journal, receipts and snapshot. Opening it raises the partition's fencing token (the column
/// <c>turn</c>), and each commit requires the token that this store last saw. So only whoever opened it last can write,
/// whatever an earlier owner believes.
/// </summary>
internal sealed class PartitionStore
{
    private readonly Database _database;
    private readonly Partition _partition;
    private long _fencingToken;

    private PartitionStore(
        Database database,
        Partition partition,
        long fencingToken,
        long version,
        Dictionary<string, long> positions
    )
    {
        _database = database;
        _partition = partition;
        _fencingToken = fencingToken;
        OpeningVersion = version;
        OpeningPositions = positions;
    }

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
            row => (FencingToken: row.GetInt64(0), Positions: ReadPositions(row.GetString(1))),
            cancel
        );

        // With no row the lease has moved on, and this replica must not take the partition back from its new holder.
        if (opened is not [var (fencingToken, positions)])
            throw new FencedException();

        var version = await database.Connections.UseAsync(ReadVersionAsync, cancel);
        return new PartitionStore(database, partition, fencingToken, version, positions);

        async Task<long> ReadVersionAsync(CancellationToken lost)
        {
            await using var session = database.Marten.QuerySession();
            var journal = await session.Events.FetchStreamStateAsync(partition.Name, lost);
            return journal?.Version ?? 0;
        }
    }

    public async Task<Dictionary<Guid, Receipt>> FindReceiptsAsync(Guid[] ids, CancellationToken cancel)
    {
        if (ids.Length == 0)
            return [];

        // "offset 0" keeps this a lookup for each id. A plan prepared while the table was small would otherwise scan it
        // for ever.
        var found = await _database.QueryAsync(
            "select r.* from unnest($1) as wanted(id), "
                + "lateral (select id, fingerprint, final, answer from receipts where id = wanted.id offset 0) r",
            [ids],
            ReadReceipt,
            cancel
        );
        return found.ToDictionary(receipt => receipt.Key.Id);
    }

    public async Task CommitAsync(Commit commit, CancellationToken cancel)
    {
        await _database.Connections.UseAsync(lost => WriteAsync(commit, lost), cancel);
        _fencingToken++;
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

    /// <summary>
    /// Needs no fence. A snapshot of committed state is true whoever writes it, and at worst a little old.
    /// </summary>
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
            set format = excluded.format, version = excluded.version, positions = excluded.positions,
                state = excluded.state
            """,
            [_partition.Name, format, version, JsonSerializer.Serialize(positions), packed.ToArray()],
            cancel
        );
    }

    /// <summary>
    /// Fails the transaction, by writing a null where none may stand, if a receipt is final already or is for other
    /// content. All partitions share the table, so one key cannot be given to two commands even if they race in two
    /// assets.
    /// </summary>
    private static void QueueReceipts(IDocumentSession session, IReadOnlyCollection<Receipt> receipts) =>
        session.QueueSqlCommand(
            """
            insert into receipts select * from unnest(?, ?, ?, ?)
            on conflict (id) do update set final = excluded.final, answer = excluded.answer,
                fingerprint = case when receipts.fingerprint = excluded.fingerprint and not receipts.final
                    then receipts.fingerprint end
            """,
            receipts.Select(receipt => receipt.Key.Id).ToArray(),
            receipts.Select(receipt => receipt.Key.Fingerprint).ToArray(),
            receipts.Select(receipt => receipt.Final).ToArray(),
            receipts.Select(receipt => JsonSerializer.SerializeToUtf8Bytes(receipt.Answer, Wire.Json)).ToArray()
        );

    private static Receipt ReadReceipt(NpgsqlDataReader row)
    {
        var key = new CommandKey(Id: row.GetGuid(0), Fingerprint: row.GetGuid(1));
        var isFinal = row.GetBoolean(2);
        var answer = JsonSerializer.Deserialize<Message>(row.GetFieldValue<byte[]>(3), Wire.Json);
        return new Receipt(key, isFinal, answer ?? throw new InvalidDataException("The receipt has no answer."));
    }

    /// <summary>It is unpacked as it is read, since a large ledger's JSON is hundreds of megabytes.</summary>
    private static SavedState Unpack(byte[] packed) =>
        new(new GZipStream(new MemoryStream(packed), CompressionMode.Decompress));

    private static Dictionary<string, long> ReadPositions(string json) =>
        JsonSerializer.Deserialize<Dictionary<string, long>>(json) ?? [];

    private async Task WriteAsync(Commit commit, CancellationToken cancel)
    {
        await using var session = _database.Marten.LightweightSession();
        QueueFence(session, commit.Positions);
        if (commit.Receipts.Count > 0)
            QueueReceipts(session, commit.Receipts);
        foreach (var sql in commit.Rows)
            session.QueueSqlCommand(sql.Text, sql.Arguments);
        if (commit.Events.Count > 0)
            session.Events.Append(_partition.Name, commit.Version, commit.Events);
        await session.SaveChangesAsync(cancel);
    }

    /// <summary>
    /// Stores the positions. It fails the transaction, by writing a null where none may stand, if another writer has
    /// opened the partition since.
    /// </summary>
    private void QueueFence(IDocumentSession session, IReadOnlyDictionary<string, long> positions) =>
        session.QueueSqlCommand(
            "update partitions set turn = case when turn = ? then turn + 1 end, positions = ?::jsonb where name = ?",
            _fencingToken,
            JsonSerializer.Serialize(positions),
            _partition.Name
        );
}

/// <summary>Another replica holds the partition now.</summary>
internal sealed class FencedException() : Exception("Another replica has taken this partition over.");
