using Npgsql;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Compatibility;

internal sealed record StoredSnapshot(string Schema, string Name, int Format, long Version, string Json);

/// <summary>The PostgreSQL of a hub that is not running, started as <c>tally up</c> would start it.</summary>
internal sealed class HubDatabase : IAsyncDisposable
{
    private readonly LocalPostgres _postgres;
    private readonly Daemon _server;
    private readonly NpgsqlDataSource _source;

    private HubDatabase(LocalPostgres postgres, Daemon server)
    {
        _postgres = postgres;
        _server = server;
        _source = NpgsqlDataSource.Create(postgres.ConnectionString);
    }

    public static async Task<HubDatabase> StartAsync(TestHub hub)
    {
        var folder = new HubFolder(hub.Data);
        var postgres = new LocalPostgres(folder, folder.LoadSecrets(name: null).Password);
        var server = new Daemon(await postgres.PrepareAsync(), folder);
        await server.WaitUntilAsync(postgres.IsReadyAsync, default);
        return new HubDatabase(postgres, server);
    }

    public async ValueTask DisposeAsync()
    {
        await _source.DisposeAsync();
        await _server.DisposeAsync();
    }

    /// <summary>Plain SQL that loads without psql, which the PostgreSQL from npm lacks, and into any version.</summary>
    public async Task<string> DumpAsync()
    {
        string[] unportable = [@"\restrict", @"\unrestrict", "SET transaction_timeout", "-- Dumped "];
        var dump = await Programs.RunAsync(["pg_dump", "--inserts", "--no-owner", "--no-privileges", _postgres.Url]);
        var lines = dump.Succeeded().Out.Split('\n');
        return string.Join('\n', lines.Where(line => !unportable.Any(line.StartsWith)));
    }

    public async Task ExecuteAsync(string sql, params object[] arguments)
    {
        await using var command = _source.CreateCommand(sql);
        foreach (var argument in arguments)
            command.Parameters.Add(new NpgsqlParameter { Value = argument });
        await command.ExecuteNonQueryAsync();
    }

    /// <summary>Runs a query in the schema of each service, which it writes as <c>{schema}</c>.</summary>
    public async Task<List<T>> QueryEachServiceAsync<T>(string sql, Func<NpgsqlDataReader, T> read)
    {
        var schemas = await QueryAsync("select schemaname from pg_tables where tablename = 'snapshots'", row =>
            row.GetString(0)
        );
        var rows = new List<T>();
        foreach (var schema in schemas)
            rows.AddRange(await QueryAsync(sql.Replace("{schema}", schema), read));
        return rows;
    }

    public Task<List<StoredSnapshot>> ReadSnapshotsAsync() =>
        QueryEachServiceAsync(
            "select '{schema}', name, format, version, state from {schema}.snapshots",
            row => new StoredSnapshot(
                Schema: row.GetString(0),
                Name: row.GetString(1),
                Format: row.GetInt32(2),
                Version: row.GetInt64(3),
                Json: Gzip.Unpack(row.GetFieldValue<byte[]>(4))
            )
        );

    public Task ReplaceStateAsync(StoredSnapshot snapshot, string json) =>
        ExecuteAsync(
            $"update {snapshot.Schema}.snapshots set state = $1 where name = $2",
            Gzip.Pack(json),
            snapshot.Name
        );

    public async Task DeleteSnapshotsAsync()
    {
        foreach (var snapshot in await ReadSnapshotsAsync())
            await ExecuteAsync($"delete from {snapshot.Schema}.snapshots where name = $1", snapshot.Name);
    }

    public Task DeleteEventsBehindAsync(StoredSnapshot snapshot) =>
        ExecuteAsync(
            $"delete from {snapshot.Schema}.mt_events where stream_id = $1 and version <= $2",
            snapshot.Name,
            snapshot.Version
        );

    private async Task<List<T>> QueryAsync<T>(string sql, Func<NpgsqlDataReader, T> read)
    {
        await using var command = _source.CreateCommand(sql);
        await using var reader = await command.ExecuteReaderAsync();
        var rows = new List<T>();
        while (await reader.ReadAsync())
            rows.Add(read(reader));
        return rows;
    }
}
