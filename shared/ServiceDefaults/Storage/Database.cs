using JasperFx;
using JasperFx.Events;
using Marten;
using Npgsql;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>A statement with a <c>?</c> for each argument.</summary>
public sealed record Sql(string Text, params object[] Arguments);

/// <summary>One service's schema in PostgreSQL. Its connections see that schema alone, so SQL here names no other.</summary>
public sealed class Database : IAsyncDisposable
{
    /// <summary>jsonb reorders fields, so the one that names a value's type may not come first.</summary>
    internal static readonly System.Text.Json.JsonSerializerOptions JournalJson = new(Wire.Json)
    {
        AllowOutOfOrderMetadataProperties = true,
    };

    private readonly NpgsqlDataSource _source;

    internal Database(Service service, string connectionString, IReadOnlyList<string> migrations)
    {
        (Service, Migrations) = (service, migrations);
        Schema = service.ToString().ToLowerInvariant();
        var connection = new NpgsqlConnectionStringBuilder(connectionString)
        {
            ApplicationName = $"tallyway {Schema}",
            SearchPath = Schema,
            MaxPoolSize = 12,
            MaxAutoPrepare = 64,
            NoResetOnClose = true,
            Timeout = 5,
            CommandTimeout = 60,

            // A commit that is cancelled while it waits for a standby reports success without one. So a time-out never waits for that report.
            CancellationTimeout = -1,
            // A replica that freezes inside a transaction must not keep its successor waiting for a lock.
            // Our statements are short and repeat endlessly, so planning or compiling them anew costs more than it saves.
            Options = "-c idle_in_transaction_session_timeout=5s -c plan_cache_mode=force_generic_plan -c jit=off",
        };
        _source = NpgsqlDataSource.Create(connection);
        Marten = DocumentStore.For(marten =>
        {
            marten.Connection(_source);
            marten.DatabaseSchemaName = Schema;
            marten.AutoCreateSchemaObjects = AutoCreate.None;
            marten.DisableNpgsqlLogging = true;
            // The shell retries from a reloaded state. A retry underneath it could run a commit twice.
            marten.ConfigurePolly(_ => { });
            marten.ConfigureWritePolly(_ => { });
            marten.UseSystemTextJsonForSerialization(
                new System.Text.Json.JsonSerializerOptions(JournalJson),
                Weasel.Core.EnumStorage.AsString,
                Weasel.Core.Casing.CamelCase
            );
            marten.Events.StreamIdentity = StreamIdentity.AsString;
            marten.Events.AppendMode = EventAppendMode.Quick;
            foreach (var (type, name) in Wire.Names.Where(named => named.Key.IsSubclassOf(typeof(Messages.Event))))
                marten.Events.MapEventType(type, name);
        });
    }

    internal Service Service { get; }

    internal IReadOnlyList<string> Migrations { get; }

    internal string Schema { get; }

    internal DocumentStore Marten { get; }

    /// <summary>Runs a statement with <c>$1</c>, <c>$2</c>... for its arguments, and reads each row that it returns.</summary>
    public async Task<List<T>> QueryAsync<T>(
        string sql,
        object?[] arguments,
        Func<NpgsqlDataReader, T> read,
        CancellationToken cancel
    )
    {
        var rows = new List<T>();
        await ScanAsync(sql, arguments, row => rows.Add(read(row)), cancel);
        return rows;
    }

    /// <summary>As <see cref="QueryAsync"/>, for more rows than should be held in memory.</summary>
    public async Task ScanAsync(
        string sql,
        object?[] arguments,
        Action<NpgsqlDataReader> visit,
        CancellationToken cancel
    )
    {
        await using var command = _source.CreateCommand(sql);
        foreach (var argument in arguments)
            command.Parameters.Add(new NpgsqlParameter { Value = argument ?? DBNull.Value });
        await using var reader = await command.ExecuteReaderAsync(cancel);
        while (await reader.ReadAsync(cancel))
            visit(reader);
    }

    /// <summary>Reads the first events of a partition's journal, a page at a time.</summary>
    public async IAsyncEnumerable<Recorded> ReadJournalAsync(
        Partition partition,
        long after,
        long through,
        [System.Runtime.CompilerServices.EnumeratorCancellation] CancellationToken cancel
    )
    {
        while (after < through)
        {
            var (events, reached) = await ReadPageAsync(partition, after, through, only: null, cancel);
            foreach (var recorded in events)
                yield return recorded;
            after = reached;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Marten.DisposeAsync();
        await _source.DisposeAsync();
    }

    internal Task ExecuteAsync(string sql, object?[] arguments, CancellationToken cancel) =>
        ScanAsync(sql, arguments, _ => { }, cancel);

    internal ValueTask<NpgsqlConnection> ConnectAsync(CancellationToken cancel) => _source.OpenConnectionAsync(cancel);

    /// <summary>The next page of a journal, and the version that the page reaches.</summary>
    internal async Task<(List<Recorded> Events, long Reached)> ReadPageAsync(
        Partition partition,
        long after,
        long through,
        IReadOnlyList<string>? only,
        CancellationToken cancel
    )
    {
        var reached = Math.Min(through, after + (only is null ? 500 : 50_000));
        await using var session = Marten.QuerySession();
        var stored = only is null
            ? await session.Events.FetchStreamAsync(
                partition.Name,
                version: reached,
                fromVersion: after + 1,
                token: cancel
            )
            : await session
                .Events.QueryAllRawEvents()
                .Where(e =>
                    e.StreamKey == partition.Name
                    && e.Version > after
                    && e.Version <= reached
                    && e.EventTypeName.IsOneOf(only.ToArray())
                )
                .OrderBy(e => e.Version)
                .ToListAsync(cancel);
        if (only is null && stored.Count != reached - after)
        {
            throw new InvalidDataException(
                $"The journal {Schema}/{partition.Name} lacks events between {after + 1} and {reached}."
            );
        }
        return ([.. stored.Select(e => new Recorded(e.Version, (Messages.Event)e.Data))], reached);
    }
}
