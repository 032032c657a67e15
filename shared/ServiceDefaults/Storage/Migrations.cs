using System.Globalization;
using JasperFx;
using Npgsql;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>Brings a service's schema up to date: Marten's tables, the shell's and the service's own.</summary>
internal static class Migrations
{
    private static readonly string[] Shell =
    [
        """
            create table replicas (name text primary key, seen timestamptz not null);
            create table leases (slot int primary key, owner text, epoch bigint not null default 0);
            create table partitions (name text primary key, number int not null, turn bigint not null, positions jsonb not null default '{}');
            create table receipts (id uuid primary key, fingerprint uuid not null, final boolean not null, answer bytea not null);
            create table snapshots (
                name text primary key, format int not null, version bigint not null, positions jsonb not null, state bytea not null);
            alter table snapshots alter state set storage external;
            """,
        // The first release deals slots by its own rule, among the rows of "replicas". The two triggers keep it from
        // taking a slot that newer code has held or could take, and from joining once newer code has held any.
        """
            create table identity (hub_key text, hub_name text);
            insert into identity values (null, null);
            create table members (
                name text primary key, format int not null, serves boolean not null,
                since timestamptz not null, seen timestamptz not null);
            alter table leases add format int not null default 1, add queue text;

            create function keep_slot_from_first_release() returns trigger language plpgsql as $$
            begin
                if exists (select from replicas where name = new.owner) and (
                    old.format > 1 or exists (select from members where serves and seen > now() - interval '4 seconds'))
                then
                    return null;
                end if;
                return new;
            end $$;
            create trigger keep_slot before update of owner on leases
                for each row execute function keep_slot_from_first_release();

            create function refuse_first_release() returns trigger language plpgsql as $$
            begin
                if exists (select from leases where format > 1) then
                    raise 'A newer release has used this database. Run that release, or restore an earlier backup.';
                end if;
                return null;
            end $$;
            create trigger refuse_joining after insert on replicas
                for each row execute function refuse_first_release();
            """,
    ];

    /// <summary>Throws a <see cref="SettingException"/> if this code must not use the database.</summary>
    public static async Task ApplyAsync(Database database, CancellationToken cancel)
    {
        await database.Connections.RequireOwnSessionsAsync(cancel);
        await database.Connections.UseAsync(lost => ApplyInTurnAsync(database, lost), cancel);
        await DataFormat.RequireReadableAsync(database, cancel);
    }

    private static async Task ApplyInTurnAsync(Database database, CancellationToken cancel)
    {
        await using var connection = await database.Connections.Source.OpenConnectionAsync(cancel);

        // A replica that vanishes while it has the lock must not keep it.
        await RunAsync(connection, "set idle_session_timeout = '30s'", cancel);

        // Replicas start together, and PostgreSQL's "if not exists" is not safe when two run it at once.
        await RunAsync(connection, "select pg_advisory_lock(hashtext('tallyway migrations'))", cancel);
        try
        {
            await RunAsync(connection, $"create schema if not exists {database.Schema}", cancel);
            await RunAsync(
                connection,
                "create table if not exists migrations (owner text, number int, primary key (owner, number))",
                cancel
            );
            await database.Marten.Storage.Database.ApplyAllConfiguredChangesToDatabaseAsync(
                AutoCreate.CreateOrUpdate,
                ct: cancel
            );
            await ApplyScriptsAsync(connection, "shell", Shell, cancel);
            await ApplyScriptsAsync(connection, "service", database.Migrations, cancel);
        }
        finally
        {
            if (connection.State == System.Data.ConnectionState.Open)
                await UnlockAsync(connection);
        }
    }

    /// <summary>A script that failed has left its transaction open, in which nothing else would run.</summary>
    private static async Task UnlockAsync(NpgsqlConnection connection)
    {
        const string unlock = "rollback; select pg_advisory_unlock_all(); reset idle_session_timeout";
        await using var command = new NpgsqlCommand(unlock, connection) { CommandTimeout = 3 };
        await command.ExecuteNonQueryAsync();
    }

    private static async Task ApplyScriptsAsync(
        NpgsqlConnection connection,
        string owner,
        IReadOnlyList<string> scripts,
        CancellationToken cancel
    )
    {
        var applied = await RunAsync(connection, $"select count(*) from migrations where owner = '{owner}'", cancel);
        for (var number = Convert.ToInt32(applied, CultureInfo.InvariantCulture); number < scripts.Count; number++)
        {
            await RunAsync(
                connection,
                $"begin; {scripts[number]}; insert into migrations values ('{owner}', {number}); commit",
                cancel
            );
        }
    }

    private static async Task<object?> RunAsync(NpgsqlConnection connection, string sql, CancellationToken cancel)
    {
        await using var command = new NpgsqlCommand(sql, connection) { CommandTimeout = 0 };
        return await command.ExecuteScalarAsync(cancel);
    }
}
