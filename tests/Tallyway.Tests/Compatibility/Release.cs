using System.IO.Compression;
using System.Text.Json;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Compatibility;

/// <summary>What one release left in <c>tests/releases</c>.</summary>
internal sealed record Release(string Name)
{
    private static readonly string Root = Path.Combine(Programs.Checkout, "tests/releases");

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        WriteIndented = true,
        Encoder = System.Text.Encodings.Web.JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public static IEnumerable<Release> All =>
        new DirectoryInfo(Root).GetDirectories().Select(folder => new Release(folder.Name));

    public static Release First { get; } = new("1");

    public string Commit => File.ReadAllText(PathOf("commit")).Trim();

    /// <summary>A tarball or a shallow clone lacks its commit.</summary>
    public bool IsInGit
    {
        get
        {
            using var git = Programs.Start(["/bin/sh", "-c", "git cat-file -e \"$0^{commit}\"", Commit]);
            git.WaitForExit();
            return git.ExitCode == 0;
        }
    }

    /// <summary>The command that stands for this release's <c>tally</c>. The first call builds it.</summary>
    public async Task<string[]> BuildAsync()
    {
        var built = await Programs.RunAsync([Path.Combine(Root, "build"), Commit]);
        return [Machine.Dotnet, built.Succeeded().Out.Trim()];
    }

    public string PathOf(string file) => Path.Combine(Root, Name, file);

    public T Read<T>(string file) =>
        JsonSerializer.Deserialize<T>(File.ReadAllText(PathOf(file)), Json)
        ?? throw new InvalidDataException($"{file} is empty.");

    public void Write<T>(string file, T content) =>
        File.WriteAllText(PathOf(file), JsonSerializer.Serialize(content, Json) + "\n");

    public string ReadPacked(string file) => Gzip.Unpack(File.ReadAllBytes(PathOf(file)));

    public void WritePacked(string file, string text) => File.WriteAllBytes(PathOf(file), Gzip.Pack(text));
}

internal static class Gzip
{
    public static string Unpack(byte[] packed)
    {
        using var reader = new StreamReader(new GZipStream(new MemoryStream(packed), CompressionMode.Decompress));
        return reader.ReadToEnd();
    }

    public static byte[] Pack(string text)
    {
        var packed = new MemoryStream();
        using (var writer = new StreamWriter(new GZipStream(packed, CompressionLevel.SmallestSize)))
        {
            writer.Write(text);
        }
        return packed.ToArray();
    }
}
