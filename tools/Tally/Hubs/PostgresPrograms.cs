using System.Globalization;

namespace Tallyway.Tally.Hubs;

/// <summary>Finds PostgreSQL on this machine, or has it fetched.</summary>
internal static class PostgresPrograms
{
    private const int OldestMajor = 15;

    /// <summary>The folder that holds <c>postgres</c> and <c>initdb</c>.</summary>
    /// <param name="major">The version that existing data needs, if there is any.</param>
    public static async Task<string> FindAsync(int? major)
    {
        var installed = Machine.Setting("TALLY_POSTGRES_BIN") switch
        {
            null => Installed(),
            "fetch" => [],
            var chosen => [chosen],
        };
        foreach (
            var folder in installed.Where(folder =>
                File.Exists(Path.Combine(folder, "initdb")) && File.Exists(Path.Combine(folder, "postgres"))
            )
        )
        {
            // "postgres (PostgreSQL) 15.18 (Debian ...)"
            var version = (await Machine.RunAsync([Path.Combine(folder, "postgres"), "--version"])).Split(' ')[2];
            var found = int.Parse(string.Concat(version.TakeWhile(char.IsAsciiDigit)), CultureInfo.InvariantCulture);
            if (major is null ? found >= OldestMajor : found == major)
                return folder;
        }
        return major is null or PostgresDownloads.Major && Machine.Setting("TALLY_POSTGRES_BIN") is null or "fetch"
            ? await PostgresDownloads.FetchAsync()
            : throw new UserError(
                "This hub needs PostgreSQL "
                    + $"{major?.ToString(CultureInfo.InvariantCulture) ?? $"{OldestMajor} or later"}. "
                    + "Set TALLY_POSTGRES_BIN to its bin folder."
            );
    }

    private static IEnumerable<string> Installed()
    {
        const string debian = "/usr/lib/postgresql";
        var packaged = Directory.Exists(debian)
            ? Directory.GetDirectories(debian).OrderDescending().Select(folder => Path.Combine(folder, "bin"))
            : [];
        return Machine.Which("initdb") is { } onPath ? packaged.Append(Path.GetDirectoryName(onPath)!) : packaged;
    }
}
