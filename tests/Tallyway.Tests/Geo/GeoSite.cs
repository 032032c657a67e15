using System.Diagnostics;
using System.Text.RegularExpressions;
using Tallyway.Tally.Geo;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Geo;

/// <summary>
/// One test's GEO nodes, served by <c>tally geo</c>. In commands and results, <c>@A</c> stands for the address of the
/// node A.
/// </summary>
internal sealed partial class GeoSite(TestHub hub) : IAsyncDisposable
{
    private static int s_sites;

    private readonly int _number = Interlocked.Increment(ref s_sites);
    private readonly List<Process> _servers = [];
    private readonly Dictionary<string, StreamReader> _readers = [];

    public string AddressOf(char node) => $"127.0.{_number}.1:{(int)node}";

    public string FolderOf(char node) => Path.Combine(hub.Folder, $"geo-{_number}-{node}");

    public async Task<GeoSite> StartAsync(string nodes, TestHub? on = null)
    {
        foreach (var node in nodes)
        {
            Directory.CreateDirectory(FolderOf(node));
            await File.WriteAllTextAsync(
                Path.Combine(FolderOf(node), "conf.json"),
                $$"""{"addresses": [{"type": "ipv4", "address": "{{AddressOf(node)}}"}], "observers": []}"""
            );
        }
        var server = Programs.Start([.. Programs.Tally, "geo", .. nodes.Select(FolderOf), "--data", (on ?? hub).Data]);
        _servers.Add(server);
        await Wait.Until(() => server.HasExited || File.Exists(Path.Combine(FolderOf(nodes[^1]), "process.pid")));
        Assert.False(server.HasExited, server.HasExited ? await server.StandardError.ReadToEndAsync() : "");
        return this;
    }

    public async Task WriteAsync(char node, byte[] bytes)
    {
        await using var pipe = NodeFolder.OpenPipe(Path.Combine(FolderOf(node), "fifo/commands.fifo"));
        await pipe.WriteAsync(bytes);
    }

    /// <summary>The next line of a pipe, with spaces for its tabs.</summary>
    public async Task<string> ReadAsync(char node, string pipe = "results")
    {
        var path = Path.Combine(FolderOf(node), $"fifo/{pipe}.fifo");
        var reader = _readers.GetValueOrDefault(path) ?? (_readers[path] = new StreamReader(NodeFolder.OpenPipe(path)));
        var line = (await reader.ReadLineAsync().WaitAsync(Wait.Limit))!;
        return Address()
            .Replace(line, match =>
                $"@{(char)int.Parse(match.Groups[1].Value, System.Globalization.CultureInfo.InvariantCulture)}"
            )
            .Replace('\t', ' ');
    }

    /// <summary>The result without its UUID.</summary>
    public async Task<string> AskAsync(char node, string command, Guid? uuid = null)
    {
        uuid ??= Guid.NewGuid();
        var text = Named().Replace(command, match => AddressOf(match.Value[1])).Replace(' ', '\t');
        await WriteAsync(node, System.Text.Encoding.UTF8.GetBytes($"{uuid.ToString()!.ToUpperInvariant()}\t{text}\n"));
        var result = await ReadAsync(node);
        Assert.StartsWith($"{uuid} ", result);
        return result[37..];
    }

    /// <summary>Runs lines such as <c>A GET:equivalents => 200 0</c>. In a result, <c>*</c> is any one field.</summary>
    public async Task ExpectAsync(string script)
    {
        foreach (
            var step in script.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(" => "))
        )
        {
            var result = await AskAsync(step[0][0], step[0][2..]);
            Assert.True(
                Regex.IsMatch(result, $"^{Regex.Escape(step[1]).Replace(@"\*", @"\S+")}$"),
                $"{step[0]} => {result}, not {step[1]}"
            );
        }
    }

    /// <summary>"BA100" has B trust A for 100 in equivalent 1.</summary>
    public async Task TrustAsync(params string[] lines)
    {
        foreach (var line in lines)
        {
            await ExpectAsync($"{line[0]} INIT:contractors/trust-line 1 12 @{line[1]} 1 => 200");
            var id = (await AskAsync(line[0], $"GET:contractors/trust-lines/one/address 1 12 @{line[1]} 1")).Split(' ')[
                1
            ];
            await ExpectAsync($"{line[0]} SET:contractors/trust-lines {id} {line[2..]} 1 => 200");
        }
    }

    public async ValueTask DisposeAsync()
    {
        _servers.ForEach(server => Machine.Send(server.Id, Signal.Term));
        await Task.WhenAll(_servers.Select(server => server.WaitForExitAsync())).WaitAsync(Wait.Limit);
        _servers.Clear();
        _readers.Values.ToList().ForEach(reader => reader.Dispose());
        _readers.Clear();
    }

    [GeneratedRegex("@[A-Za-z]")]
    private static partial Regex Named();

    [GeneratedRegex(@"127\.0\.\d+\.1:(\d+)")]
    private static partial Regex Address();
}
