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

    internal Database(Service service, string connectionString, IReadOnlyList<string> migrations)
    {
        Service = service;
        Migrations = migrations;
        Schema = service.ToString().ToLowerInvariant();
        Connections = new Connections(connectionString, Schema);
        Marten = DocumentStore.For(ConfigureMarten);
    }

    internal Service Service { get; }

    internal IReadOnlyList<string> Migrations { get; }

    internal string Schema { get; }

    internal Connections Connections { get; }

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
        await Connections.UseAsync(ReadRowsAsync, cancel);

        async Task ReadRowsAsync(CancellationToken lost)
        {
            await using var command = Connections.Source.CreateCommand(sql);
            foreach (var argument in arguments)
                command.Parameters.Add(new NpgsqlParameter { Value = argument ?? DBNull.Value });
            await using var reader = await command.ExecuteReaderAsync(lost);
            while (await reader.ReadAsync(lost))
                visit(reader);
        }
    }

    /// <summary>The name of each partition that has events, with the number of them.</summary>
    public async Task<Dictionary<string, long>> JournalVersionsAsync(CancellationToken cancel)
    {
        var versions = new Dictionary<string, long>();
        await ScanAsync(
            "select id, version from mt_streams",
            [],
            row => versions[row.GetString(0)] = row.GetInt64(1),
            cancel
        );
        return versions;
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
        await Connections.DisposeAsync();
    }

    internal Task ExecuteAsync(string sql, object?[] arguments, CancellationToken cancel) =>
        ScanAsync(sql, arguments, _ => { }, cancel);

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
        var stored = await Connections.UseAsync(
            lost =>
                only is null
                    ? FetchAllAsync(partition, after, reached, lost)
                    : FetchNamedAsync(partition, after, reached, [.. only], lost),
            cancel
        );
        return ([.. stored.Select(e => new Recorded(e.Version, (Messages.Event)e.Data))], reached);
    }

    private void ConfigureMarten(StoreOptions marten)
    {
        marten.Connection(Connections.Source);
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
