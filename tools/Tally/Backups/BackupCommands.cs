using System.CommandLine;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Backups;

internal static class BackupCommands
{
    public static Command Backup()
    {
        var file = Verb.Word("file", "The file to make. It must not exist.");
        return new Command("backup", "Copy the hub in --data into one file, whether or not it is running.")
        {
            file,
        }.Does(async session =>
        {
            var path = Path.GetFullPath(session.Get(file));
            using (new Progress("Backing up"))
                await new BackupWriter(HubFolder.Choose(session.Get(Verb.Data))).WriteAsync(path);
            session.Output.Result(
                new { file = path, bytes = new FileInfo(path).Length },
                $"The backup is in {path}. It holds the hub's seed, so keep it as safe as the money."
            );
        });
    }

    public static Command Restore()
    {
        var file = Verb.Word("file", "As 'tally backup' made it.");
        return new Command("restore", "Put a backup into --data. The hub must be stopped.") { file }.Does(
            async session =>
            {
                var folder = HubFolder.Choose(session.Get(Verb.Data));
                Restored restored;
                using (new Progress("Restoring"))
                    restored = await new BackupReader(folder).RestoreAsync(session.Get(file));

                var kept = restored.Replaced is { } replaced ? $" The data that was there is kept in {replaced}." : "";
                session.Output.Result(
                    restored,
                    $"The hub in {folder.Path} is as it was at {restored.TakenAt:u}.{kept}\n"
                        + "Start it with 'tally up'. If it has peers, go on with 'tally recovery list'."
                );
            }
        );
    }
}
