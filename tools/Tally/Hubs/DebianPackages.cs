namespace Tallyway.Tally.Hubs;

internal static class DebianPackages
{
    /// <summary>Unpacks a package, and those that it needs and the system lacks, without installing any.</summary>
    public static async Task UnpackAsync(string name, string root)
    {
        var state = Path.Combine(root, "apt");
        Directory.CreateDirectory($"{state}/lists/partial");
        Directory.CreateDirectory($"{state}/archives/partial");
        string[] apt =
        [
            "apt-get",
            "-qq",
            "-o",
            $"Dir::State::Lists={state}/lists",
            "-o",
            $"Dir::Cache={state}",
            "-o",
            "Debug::NoLocking=1",
        ];
        await Machine.RunAsync([.. apt, "update"]);
        await Machine.RunAsync([.. apt, "install", "--yes", "--download-only", "--no-install-recommends", name]);
        foreach (var package in Directory.GetFiles($"{state}/archives", "*.deb"))
            await Machine.RunAsync(["dpkg", "--extract", package, root]);
        Directory.Delete(state, recursive: true);
    }

    /// <summary>The <c>LD_LIBRARY_PATH</c> for programs that were unpacked there.</summary>
    public static string LibrariesIn(string root) =>
        Directory.Exists($"{root}/usr/lib")
            ? string.Join(':', Directory.GetDirectories($"{root}/usr/lib", "*-linux-*"))
            : "";
}
