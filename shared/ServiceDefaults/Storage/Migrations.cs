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
    ];

    public static async Task ApplyAsync(Database database, CancellationToken cancel)
    {
        await using var connection = await database.ConnectAsync(cancel);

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
            await database.Marten.Storage.ApplyAllConfiguredChangesToDatabaseAsync(AutoCreate.CreateOrUpdate);
            await ApplyScriptsAsync(connection, "shell", Shell, cancel);
            await ApplyScriptsAsync(connection, "service", database.Migrations, cancel);
        }
        finally
        {
            await RunAsync(connection, "select pg_advisory_unlock_all()", CancellationToken.None);
        }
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
