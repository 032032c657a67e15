using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Support;

/// <summary>A program from the PATH, or else from its Debian package, which is unpacked into the cache.</summary>
internal sealed record DebianProgram(string Path, Dictionary<string, string> Settings)
{
    /// <param name="file">Where the package puts it.</param>
    public static async Task<DebianProgram> FindAsync(string package, string file)
    {
        var installed = File.Exists(file) ? file : Machine.Which(System.IO.Path.GetFileName(file));
        if (installed is not null)
            return new DebianProgram(installed, []);

        Assert.True(Machine.Which("apt-get") is not null, $"This test needs {package}. Install it.");
        var root = await Downloads.OnceAsync(package, draft => DebianPackages.UnpackAsync(package, draft));
        return new DebianProgram(root + file, new() { ["LD_LIBRARY_PATH"] = DebianPackages.LibrariesIn(root) });
    }
}
