using System.Globalization;
using Npgsql;

namespace Tallyway.Tally.Hubs;

/// <summary>A hub's private PostgreSQL: on loopback, behind a password, with its data in the hub's folder.</summary>
internal sealed class LocalPostgres(HubFolder folder, string password)
{
    private const string Role = "tally";

    private readonly string _data = folder.In("postgres");
    private readonly int _port = Machine.FreePort();

    public string ConnectionString =>
        $"Host=127.0.0.1;Port={_port};Username={Role};Password={password};Database=postgres;SSL Mode=Disable";

    public string Url => $"postgresql://{Role}:{password}@127.0.0.1:{_port}/postgres";

    /// <summary>Creates the database if there is none, and says how to run it.</summary>
    public async Task<DaemonPlan> PrepareAsync()
    {
        var user = SystemUser.ForServers();
        var version = Path.Combine(_data, "PG_VERSION");
        var bin = await PostgresPrograms.FindAsync(
            File.Exists(version) ? int.Parse(await File.ReadAllTextAsync(version), CultureInfo.InvariantCulture) : null
        );
        if (!Directory.Exists(_data))
            await CreateAsync(bin, user);
        if (user is not null)
            await user.GiveAsync(_data);

        // The other user may not be allowed through the folders above ours, so it reaches the data by a descriptor that
        // we open.
        string[] settings =
        [
            $"port={_port}",
            "listen_addresses=127.0.0.1",
            "unix_socket_directories=",
            "fsync=on",
            "synchronous_commit=on",
            "shared_buffers=256MB",
            "max_wal_size=2GB",
            "max_connections=200",
        ];
        string[] command =
        [
            Path.Combine(bin, "postgres"),
            "-D",
            user is null ? _data : "/proc/self/fd/9",
            .. settings.Select(setting => $"--{setting}"),
        ];
        return new DaemonPlan("postgres", command, Signal.Int)
        {
            User = user,
            OpenFolder = _data,
            Settings = StaleLock,
        };
    }

    public async Task<bool> IsReadyAsync()
    {
        try
        {
            await using var connection = new NpgsqlConnection($"{ConnectionString};Pooling=false;Timeout=2");
            await connection.OpenAsync();
            return true;
        }
        catch (NpgsqlException)
        {
            return false;
        }
    }

    /// <summary>
    /// After a kill, PostgreSQL mistakes an unreaped predecessor for a running one. This tells it to disregard that
    /// process id, and unlike deleting the lock file it keeps the check that none of the old server's workers are left.
    /// </summary>
    private Dictionary<string, string?> StaleLock()
    {
        var file = Path.Combine(_data, "postmaster.pid");
        var owner = File.Exists(file) ? File.ReadLines(file).FirstOrDefault() : null;
        return int.TryParse(owner, CultureInfo.InvariantCulture, out var pid) && !Machine.IsAlive(pid)
            ? new() { ["PG_GRANDPARENT_PID"] = owner }
            : [];
    }

    /// <summary>Made elsewhere and then moved in, so that a kill halfway leaves no half of a database.</summary>
    private async Task CreateAsync(string bin, SystemUser? user)
    {
        var scratch = Directory.CreateDirectory(
            $"/tmp/tallyway-{Guid.NewGuid():N}",
            UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute
        );
        try
        {
            var made = Path.Combine(scratch.FullName, "data");
            var passwordFile = Path.Combine(scratch.FullName, "password");
            var draft = $"{_data}.new";
            HubFolder.WritePrivate(passwordFile, password);
            if (user is not null)
                await user.GiveAsync(scratch.FullName);
            string[] asUser = user is null ? [] : ["setpriv", .. user.SetprivOptions];
            await Machine.RunAsync([
                .. asUser,
                Path.Combine(bin, "initdb"),
                "-D",
                made,
                "-U",
                Role,
                $"--pwfile={passwordFile}",
                "--auth=scram-sha-256",
                "--encoding=UTF8",
                "--locale=C",
            ]);

            if (Directory.Exists(draft))
                Directory.Delete(draft, recursive: true);
            await Machine.RunAsync(["mv", made, draft]);
            await Machine.SyncAsync(draft);
            Directory.Move(draft, _data);
        }
        finally
        {
            scratch.Delete(recursive: true);
        }
    }
}
