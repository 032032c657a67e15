using System.Runtime.CompilerServices;
using System.Text.Json;
using JasperFx;
using JasperFx.Events;
using Marten;
using Npgsql;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>A statement with a <c>?</c> for each argument.</summary>
public sealed record Sql(string Text, params object[] Arguments);

/// <summary>
/// One service's schema in PostgreSQL. Its connections see that schema alone, so SQL here names no other.
/// </summary>
public sealed class Database : IAsyncDisposable
{
    /// <summary>jsonb reorders fields, so the one that names a value's type may not come first.</summary>
    internal static readonly JsonSerializerOptions JournalJson = new(Wire.Json)
    {
        AllowOutOfOrderMetadataProperties = true,
    };

    private const int VersionsPerPage = 500;

    /// <summary>A reader that names the events it wants usually wants few of them.</summary>
    private const int VersionsPerFilteredPage = 50_000;

    private readonly NpgsqlDataSource _source;

    internal Database(Service service, string connectionString, IReadOnlyList<string> migrations)
    {
        Service = service;
        Migrations = migrations;
        Schema = service.ToString().ToLowerInvariant();
        _source = NpgsqlDataSource.Create(ConnectionSettings(connectionString, Schema));
        Marten = DocumentStore.For(ConfigureMarten);
    }

    internal Service Service { get; }

    internal IReadOnlyList<string> Migrations { get; }

    internal string Schema { get; }

    internal DocumentStore Marten { get; }

    /// <summary>
    /// Runs a statement with <c>$1</c>, <c>$2</c>... for its arguments, and reads each row that it returns.
    /// </summary>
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

    /// <summary>Reads a partition's journal after one version and through another, a page at a time.</summary>
    public async IAsyncEnumerable<Recorded> ReadJournalAsync(
        Partition partition,
        long after,
        long through,
        IReadOnlyList<string>? only,
        [EnumeratorCancellation] CancellationToken cancel
    )
    {
        while (after < through)
        {
            var (events, reached) = await ReadPageAsync(partition, after, through, only, cancel);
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
    /// <param name="only">The names of the events wanted, or null for all.</param>
    internal async Task<(List<Recorded> Events, long Reached)> ReadPageAsync(
        Partition partition,
        long after,
        long through,
        IReadOnlyList<string>? only,
        CancellationToken cancel
    )
    {
        var reached = Math.Min(through, after + (only is null ? VersionsPerPage : VersionsPerFilteredPage));
        var stored = only is null
            ? await FetchAllAsync(partition, after, reached, cancel)
            : await FetchNamedAsync(partition, after, reached, [.. only], cancel);
        return ([.. stored.Select(e => new Recorded(e.Version, (Messages.Event)e.Data))], reached);
    }

    private static NpgsqlConnectionStringBuilder ConnectionSettings(string connectionString, string schema) =>
        new(connectionString)
        {
            ApplicationName = $"tallyway {schema}",
            SearchPath = schema,
            MaxPoolSize = 12,
            MaxAutoPrepare = 64,
            NoResetOnClose = true,
            Timeout = 5,
            CommandTimeout = 60,

            // A commit that is cancelled while it waits for a standby reports success without one. So a time-out never
            // waits for that report.
            CancellationTimeout = -1,

            // A replica that freezes inside a transaction must not keep its successor waiting for a lock.
            // Our statements are short and repeat endlessly, so planning or compiling them anew costs more than it
            // saves.
            Options = "-c idle_in_transaction_session_timeout=5s -c plan_cache_mode=force_generic_plan -c jit=off",
        };

    private void ConfigureMarten(StoreOptions marten)
    {
        marten.Connection(_source);
        marten.DatabaseSchemaName = Schema;
        marten.AutoCreateSchemaObjects = AutoCreate.None;
        marten.DisableNpgsqlLogging = true;

        // The shell retries from a reloaded state. A retry underneath it could run a commit twice.
        marten.ConfigurePolly(_ => { });
        marten.ConfigureWritePolly(_ => { });

        marten.UseSystemTextJsonForSerialization(
            new JsonSerializerOptions(JournalJson),
            Weasel.Core.EnumStorage.AsString,
            Weasel.Core.Casing.CamelCase
        );
        marten.Events.StreamIdentity = StreamIdentity.AsString;
        marten.Events.AppendMode = EventAppendMode.Quick;
        foreach (var (type, name) in Wire.Names.Where(named => named.Key.IsSubclassOf(typeof(Messages.Event))))
            marten.Events.MapEventType(type, name);
    }

    private async Task<IReadOnlyList<IEvent>> FetchAllAsync(
        Partition partition,
        long after,
        long through,
        CancellationToken cancel
    )
    {
        await using var session = Marten.QuerySession();
        var stored = await session.Events.FetchStreamAsync(
            partition.Name,
            version: through,
            fromVersion: after + 1,
            token: cancel
        );

        // A state that is built from a journal with a hole would have wrong balances, so none is built.
        if (stored.Count != through - after)
        {
            throw new InvalidDataException(
                $"The journal {Schema}/{partition.Name} lacks events between {after + 1} and {through}."
            );
        }
        return stored;
    }

    private async Task<IReadOnlyList<IEvent>> FetchNamedAsync(
        Partition partition,
        long after,
        long through,
        string[] names,
        CancellationToken cancel
    )
    {
        await using var session = Marten.QuerySession();
        return await session
            .Events.QueryAllRawEvents()
            .Where(e =>
                e.StreamKey == partition.Name
                && e.Version > after
                && e.Version <= through
                && e.EventTypeName.IsOneOf(names)
            )
            .OrderBy(e => e.Version)
            .ToListAsync(cancel);
    }
}
