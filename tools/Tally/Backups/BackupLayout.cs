namespace Tallyway.Tally.Backups;

/// <summary>The first entry of a backup.</summary>
internal sealed record BackupNote(int Layout, DateTimeOffset TakenAt);

/// <summary>A backup is a tar archive under gzip. Its entries are named as in the hub's folder.</summary>
internal static class BackupLayout
{
    public const int Current = 1;

    public const string Note = "backup.json";
    public const string Secrets = "secrets.json";
    public const string Postgres = "postgres";

    /// <summary>The last entry. An archive without it was cut short.</summary>
    public const string End = "end";

    /// <summary>
    /// A restore leaves these as they are where the folder has them. Peers know the port, and a chain does not go back
    /// in time with a hub.
    /// </summary>
    public static IReadOnlyList<string> Surroundings { get; } = ["peer-port.json", "chain-port.json", "chain.json"];
}
