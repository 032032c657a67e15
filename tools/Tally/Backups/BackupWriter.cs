using System.Formats.Tar;
using System.IO.Compression;
using System.Text;
using System.Text.Json;
using Npgsql;
using Tallyway.ServiceDefaults.Storage;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Backups;

/// <summary>
/// Copies a hub's folder into an archive. A running PostgreSQL is copied by the low-level backup of its manual, since
/// the one from npm comes without <c>pg_dump</c> and <c>pg_basebackup</c>.
/// </summary>
internal sealed class BackupWriter(HubFolder folder)
{
    private const string Wal = "pg_wal";
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private static readonly string[] FilesOfTheProcess = ["postmaster.pid", "postmaster.opts"];

    /// <summary>The server fills these anew when it starts.</summary>
    private static readonly string[] FoldersLeftEmpty = ["pg_replslot", "pg_dynshmem", "pg_stat_tmp"];

    /// <summary>The file is there whole or not at all, and only its owner can read it.</summary>
    public async Task WriteAsync(string path)
    {
        if (!File.Exists(folder.In(BackupLayout.Secrets)) || !Directory.Exists(folder.In(BackupLayout.Postgres)))
            throw new UserError($"There is no hub in {folder.Path}. Name its folder with --data DIR.");
        if (Path.Exists(path))
            throw new UserError($"{path} exists already, and a backup replaces nothing.");

        var draft = $"{path}.{Environment.ProcessId}.new";
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.Write,
            UnixCreateMode = OwnerOnly,
        };
        await using var file = new FileStream(draft, options);
        try
        {
            await using (var zipped = new GZipStream(file, CompressionLevel.Fastest, leaveOpen: true))
            await using (var archive = new TarWriter(zipped))
                await AddHubAsync(archive);
            file.Flush(flushToDisk: true);
            File.Move(draft, path);
        }
        finally
        {
            File.Delete(draft);
        }
    }

    private static Task AddTextAsync(TarWriter archive, string name, string text) =>
        AddBytesAsync(archive, name, new MemoryStream(Encoding.UTF8.GetBytes(text)));

    private static Task AddBytesAsync(TarWriter archive, string name, MemoryStream bytes) =>
        archive.WriteEntryAsync(
            new PaxTarEntry(TarEntryType.RegularFile, name) { Mode = OwnerOnly, DataStream = bytes }
        );

    private static async Task<object?> RunAsync(NpgsqlConnection connection, string sql)
    {
        await using var command = new NpgsqlCommand(sql, connection) { CommandTimeout = 0 };
        return await command.ExecuteScalarAsync();
    }

    private async Task AddHubAsync(TarWriter archive)
    {
        var note = new BackupNote(BackupLayout.Current, DateTimeOffset.UtcNow);
        await AddTextAsync(archive, BackupLayout.Note, JsonSerializer.Serialize(note, JsonSerializerOptions.Web));
        foreach (var name in BackupLayout.Surroundings.Prepend(BackupLayout.Secrets))
            await AddFileAsync(archive, name);

        // With the lock, no hub starts meanwhile.
        await using var stopped = folder.TryLock();
        if (stopped is null)
        {
            await AddRunningDatabaseAsync(archive);
        }
        else
        {
            await Daemon.StopOrphansAsync(folder);
            await AddFolderAsync(archive, BackupLayout.Postgres, withWal: true);
        }
        await AddTextAsync(archive, BackupLayout.End, "");
    }

    private async Task AddRunningDatabaseAsync(TarWriter archive)
    {
        var hub = folder.ReadHubFile() ?? throw new UserError("The hub is starting or stopping. Try again shortly.");
        var settings = PostgresUri.Parse(new Uri(hub.PostgresUrl));
        settings.Pooling = false;
        await using var connection = new NpgsqlConnection(settings.ConnectionString);
        try
        {
            await connection.OpenAsync();

            // The slot keeps all WAL from here on until the connection ends, and the WAL mends what is copied torn.
            await RunAsync(connection, "select pg_create_physical_replication_slot('tally_backup', true, true)");
            await RunAsync(connection, "select pg_backup_start('tally backup', fast => true)");
            await AddFolderAsync(archive, BackupLayout.Postgres, withWal: false);
            var label = await RunAsync(connection, "select labelfile from pg_backup_stop(wait_for_archive => false)");
            await AddTextAsync(archive, $"{BackupLayout.Postgres}/backup_label", $"{label}");
            await AddFolderAsync(archive, $"{BackupLayout.Postgres}/{Wal}", withWal: true);

            // Had the server restarted meanwhile, the slot would not have held.
            await RunAsync(connection, "select pg_drop_replication_slot('tally_backup')");
        }
        catch (NpgsqlException error)
        {
            throw new UserError($"PostgreSQL did not finish the backup: {error.Message}");
        }
    }

    private async Task AddFolderAsync(TarWriter archive, string name, bool withWal)
    {
        var ownName = Path.GetFileName(name);
        if (ownName == Wal && !withWal)
            return;

        var mode = OwnerOnly | UnixFileMode.UserExecute;
        await archive.WriteEntryAsync(new PaxTarEntry(TarEntryType.Directory, name) { Mode = mode });
        if (FoldersLeftEmpty.Contains(ownName))
            return;

        foreach (var entry in new DirectoryInfo(folder.In(name)).GetFileSystemInfos())
        {
            if (entry is DirectoryInfo)
                await AddFolderAsync(archive, $"{name}/{entry.Name}", withWal);
            else if (!FilesOfTheProcess.Contains(entry.Name))
                await AddFileAsync(archive, $"{name}/{entry.Name}");
        }
    }

    /// <summary>
    /// A file of a running server can grow, shrink or go while it is read, and an entry must know its size first. None
    /// is over a gigabyte.
    /// </summary>
    private async Task AddFileAsync(TarWriter archive, string name)
    {
        using var bytes = new MemoryStream();
        try
        {
            var sharing = FileShare.ReadWrite | FileShare.Delete;
            await using var file = new FileStream(folder.In(name), FileMode.Open, FileAccess.Read, sharing);
            bytes.Capacity = (int)file.Length;
            await file.CopyToAsync(bytes);
        }
        catch (FileNotFoundException)
        {
            return;
        }

        bytes.Position = 0;
        await AddBytesAsync(archive, name, bytes);
    }
}
