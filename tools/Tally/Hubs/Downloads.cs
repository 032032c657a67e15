namespace Tallyway.Tally.Hubs;

/// <summary>
/// Programs that a hub needs and the machine lacks. They are unpacked into a cache, which needs no administrator.
/// </summary>
internal static class Downloads
{
    /// <summary>Root's is outside its home, where the user that PostgreSQL runs as can read it.</summary>
    public static string Cache =>
        Machine.Setting("TALLY_CACHE")
        ?? (
            Environment.IsPrivilegedProcess
                ? "/var/cache/tallyway"
                : Path.Combine(Machine.Setting("XDG_CACHE_HOME") ?? Path.Combine(Home, ".cache"), "tallyway")
        );

    private static string Home => Environment.GetFolderPath(Environment.SpecialFolder.UserProfile);

    public static bool Has(string name) => Directory.Exists(Path.Combine(Cache, name));

    /// <summary>A folder in the cache, which is there whole or not at all.</summary>
    /// <param name="fill">Fills a draft folder, if the cache lacks the real one.</param>
    public static async Task<string> OnceAsync(string name, Func<string, Task> fill)
    {
        var home = Path.Combine(Cache, name);
        if (Directory.Exists(home))
            return home;

        Output.Note($"Fetching {name} into {Cache}. This happens once.");
        var draft = Directory.CreateDirectory($"{home}.{Environment.ProcessId}").FullName;
        try
        {
            await fill(draft);
            await Machine.RunAsync(["chmod", "-R", "a+rX", draft]);
            Directory.Move(draft, home);
        }
        catch (IOException) when (Directory.Exists(home))
        {
            // Another hub fetched it at the same time.
        }
        finally
        {
            if (Directory.Exists(draft))
                Directory.Delete(draft, recursive: true);
        }
        return home;
    }

    /// <summary>Unpacks one npm package, without its dependencies or its scripts.</summary>
    public static async Task UnpackAsync(string package, string folder)
    {
        var npm = Machine.Which("npm")
            ?? throw new UserError($"{package} comes from npm, which is not installed. Install Node.");
        var archive = Path.Combine(
            folder,
            (await Machine.RunAsync([npm, "pack", "--silent", "--ignore-scripts", package], folder)).Trim()
        );
        await Machine.RunAsync(
            ["tar", "--extract", "--gzip", "--no-same-owner", "--strip-components=1", "--file", archive],
            folder
        );
        File.Delete(archive);
    }
}
