using System.Formats.Tar;
using System.IO.Compression;
using System.Text.Json;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Backups;

/// <param name="Label">What the hub gets as <c>TALLY_RESTORED</c>.</param>
/// <param name="Replaced">Where the folder's earlier database is kept, if it had one.</param>
internal sealed record Restored(DateTimeOffset TakenAt, string Label, string? Replaced);

/// <summary>Puts a backup into a hub's folder. Nothing there changes until all of the backup has been read.</summary>
internal sealed class BackupReader(HubFolder folder)
{
    private readonly HubFolder _draft = new(folder.In("restoring"));

    public async Task<Restored> RestoreAsync(string path)
    {
        await using var file = File.OpenRead(path);
        await using var stopped = folder.Lock();
        await Daemon.StopOrphansAsync(folder);
        try
        {
            var note = await UnpackAsync(file, path);
            RequireSameHub();
            await Machine.SyncAsync(_draft.Path);
            return MoveIn(note);
        }
        finally
        {
            DeleteDraft();
        }
    }

    private async Task<BackupNote> UnpackAsync(FileStream file, string path)
    {
        DeleteDraft();
        Directory.CreateDirectory(_draft.Path);
        try
        {
            await using var zipped = new GZipStream(file, CompressionMode.Decompress);
            await ExtractAsync(zipped);

            // The checksum is at the end.
            await zipped.CopyToAsync(Stream.Null);
            string[] needed = [BackupLayout.Note, BackupLayout.Secrets, BackupLayout.Postgres, BackupLayout.End];
            if (needed.FirstOrDefault(name => !Path.Exists(_draft.In(name))) is { } missing)
                throw new InvalidDataException($"It lacks '{missing}'.");

            var text = await File.ReadAllTextAsync(_draft.In(BackupLayout.Note));
            return
                JsonSerializer.Deserialize<BackupNote>(text, JsonSerializerOptions.Web)
                    is { Layout: BackupLayout.Current } note
                ? note
                : throw new UserError($"{path} was made by a newer release. Restore it with that one.");
        }
        catch (Exception error)
            when (error is InvalidDataException or EndOfStreamException or JsonException or FormatException)
        {
            throw new UserError($"{path} is not a whole backup of 'tally backup'. {error.Message}");
        }
    }

    /// <summary>A backup has only files and folders, and all lie within it.</summary>
    private async Task ExtractAsync(Stream unzipped)
    {
        await using var archive = new TarReader(unzipped, leaveOpen: true);
        while (await archive.GetNextEntryAsync() is { } entry)
        {
            var target = Path.GetFullPath(_draft.In(entry.Name));
            var isInside = target.StartsWith($"{_draft.Path}/", StringComparison.Ordinal);
            if (isInside && entry.EntryType == TarEntryType.Directory)
                Directory.CreateDirectory(target, entry.Mode);
            else if (isInside && entry.EntryType == TarEntryType.RegularFile)
                await entry.ExtractToFileAsync(target, overwrite: false);
            else
                throw new InvalidDataException($"It has the entry {Rules.Quote(entry.Name)}.");
        }
    }

    private void RequireSameHub()
    {
        if (!File.Exists(folder.In(BackupLayout.Secrets)))
            return;

        var present = folder.LoadSecrets(name: null);
        if (present.Seed != _draft.LoadSecrets(name: null).Seed)
        {
            throw new UserError(
                $"{folder.Path} holds another hub, '{present.Name}', whose seed would be lost. "
                    + "Restore into a new folder, with --data DIR."
            );
        }
    }

    /// <summary>The label comes first, so that no crash leaves old data that passes for the newest.</summary>
    private Restored MoveIn(BackupNote note)
    {
        var label = $"{DateTime.UtcNow:yyyy-MM-dd'T'HH-mm-ss.fff}";
        folder.WriteRestoreLabel(label);
        File.Move(_draft.In(BackupLayout.Secrets), folder.In(BackupLayout.Secrets), overwrite: true);

        var database = folder.In(BackupLayout.Postgres);
        var replaced = Directory.Exists(database) ? $"{database}.before-{label}" : null;
        if (replaced is not null)
            Directory.Move(database, replaced);
        Directory.Move(_draft.In(BackupLayout.Postgres), database);

        foreach (var name in BackupLayout.Surroundings)
        {
            if (File.Exists(_draft.In(name)) && !File.Exists(folder.In(name)))
                File.Move(_draft.In(name), folder.In(name));
        }
        return new Restored(note.TakenAt, label, replaced);
    }

    private void DeleteDraft()
    {
        if (Directory.Exists(_draft.Path))
            Directory.Delete(_draft.Path, recursive: true);
    }
}
