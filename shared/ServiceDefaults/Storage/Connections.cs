using Npgsql;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>
/// One service's pool of connections. A server can vanish without closing them, and a statement would then wait for its
/// whole time-out. So one more connection is asked twice a second, and when it fails, all are given up together.
/// </summary>
internal sealed class Connections : IAsyncDisposable
{
    private const int ProbeSeconds = 3;

    private static readonly TimeSpan ProbePause = TimeSpan.FromMilliseconds(500);

    private readonly string _schema;
    private readonly string _probeSettings;
    private volatile ConnectionPeriod _period = new();

    public Connections(string connectionString, string schema)
    {
        _schema = schema;
        var settings = SettingsOf(connectionString, schema);
        Source = new NpgsqlDataSourceBuilder(settings.ConnectionString)
            .UsePhysicalConnectionInitializer(Prepare, PrepareAsync)
            .Build();

        settings.Pooling = false;
        settings.Timeout = ProbeSeconds;
        settings.CommandTimeout = ProbeSeconds;
        _probeSettings = settings.ConnectionString;
    }

    public NpgsqlDataSource Source { get; }

    /// <summary>
    /// These are statements, since a pooler refuses most parameters at the start of a connection. A replica that
    /// freezes inside a transaction must not keep its successor waiting for a lock. Our statements are short and repeat
    /// endlessly, so planning or compiling them anew costs more than it saves.
    /// </summary>
    private string SessionSettings =>
        $"""
            select coalesce(current_setting('tallyway.schema', true), '');
            set tallyway.schema = '{_schema}';
            set search_path = {_schema};
            set idle_in_transaction_session_timeout = '5s';
            set plan_cache_mode = force_generic_plan;
            set jit = off
            """;

    /// <summary>Ends with an <see cref="IOException"/> if the connections are given up meanwhile.</summary>
    public Task<T> UseAsync<T>(Func<CancellationToken, Task<T>> work, CancellationToken cancel) =>
        _period.RunAsync(work, cancel);

    public Task UseAsync(Func<CancellationToken, Task> work, CancellationToken cancel) =>
        UseAsync(
            async lost =>
            {
                await work(lost);
                return true;
            },
            cancel
        );

    /// <summary>
    /// A pooler that lends a session for one transaction gives the same one to both, and so is found out.
    /// </summary>
    public async Task RequireOwnSessionsAsync(CancellationToken cancel)
    {
        await using var first = await Source.OpenConnectionAsync(cancel);
        await using var second = await Source.OpenConnectionAsync(cancel);
    }

    public async Task WatchAsync(CancellationToken stopping)
    {
        var hadConnection = false;
        while (!stopping.IsCancellationRequested)
        {
            try
            {
                await using var probe = new NpgsqlConnection(_probeSettings);
                await probe.OpenAsync(stopping);

                // Cancelling a statement takes a new connection, so it is quick only now.
                if (hadConnection)
                    GiveUp();
                hadConnection = true;
                await KeepAskingAsync(probe, stopping);
            }
            catch (Exception error)
                when (error is NpgsqlException or OperationCanceledException || Outage.Explains(error))
            {
                await Task.Delay(ProbePause / 2, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Source.DisposeAsync();
        _period.Dispose();
    }

    private static NpgsqlConnectionStringBuilder SettingsOf(string connectionString, string schema) =>
        new(connectionString)
        {
            ApplicationName = $"tallyway {schema}",

            // The rest are for those that were given up, and have not timed out yet.
            MaxPoolSize = 8 * ConnectionPeriod.Places,
            MaxAutoPrepare = 64,
            NoResetOnClose = true,
            Timeout = 5,
            CommandTimeout = 60,

            // A time-out never waits for a cancelled commit to report success.
            CancellationTimeout = -1,
        };

    private static async Task KeepAskingAsync(NpgsqlConnection probe, CancellationToken stopping)
    {
        await using var question = new NpgsqlCommand("select 1", probe);
        while (true)
        {
            await Task.Delay(ProbePause, stopping);
            await question.ExecuteScalarAsync(CancellationToken.None);
        }
    }

    /// <summary>With a session that others use too, one service could write into another's tables.</summary>
    private static void RequireFreshSession(object? earlierSchema)
    {
        if (earlierSchema is not "")
        {
            throw new SettingException(
                "TALLY_POSTGRES leads to a pooler that shares sessions. Connect directly, or use PgBouncer's "
                    + "pool_mode = session with its default server_reset_query."
            );
        }
    }

    private void Prepare(NpgsqlConnection connection)
    {
        using var command = new NpgsqlCommand(SessionSettings, connection) { CommandTimeout = ProbeSeconds };
        RequireFreshSession(command.ExecuteScalar());
    }

    private async Task PrepareAsync(NpgsqlConnection connection)
    {
        await using var command = new NpgsqlCommand(SessionSettings, connection) { CommandTimeout = ProbeSeconds };
        RequireFreshSession(await command.ExecuteScalarAsync());
    }

    private void GiveUp()
    {
        Source.Clear();
        var lost = _period;
        _period = new ConnectionPeriod();
        lost.End();
    }
}
