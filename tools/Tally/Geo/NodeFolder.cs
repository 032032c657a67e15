using System.Text.Json;
using Tallyway.Tally.Files;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Geo;

/// <summary>A GEO node's folder: its conf.json, and the files that a running node keeps there.</summary>
internal sealed class NodeFolder(string path) : IDisposable
{
    private const int MaxLogBytes = 16 << 20;

    private readonly Lock _logging = new();
    private FileStream? _claim;
    private StreamWriter? _log;

    public string Path => path;

    /// <summary>
    /// Open for reading and writing alike, a pipe neither blocks here nor ends when the other side comes and goes.
    /// </summary>
    public static FileStream OpenPipe(string pipe) =>
        new(pipe, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite, bufferSize: 0);

    public string Pipe(string name) => In($"fifo/{name}.fifo");

    /// <summary>The node's addresses. Its observers are not read, and so never contacted.</summary>
    public List<string> ReadAddresses()
    {
        var file = In("conf.json");
        try
        {
            var addresses = JsonSerializer
                .Deserialize<Config>(SmallFile.Read(file), SmallFile.Json(JsonSerializerOptions.Web))
                ?.Addresses
                ?? [];
            return addresses.Count == 0
                ? throw new UserError($"{file} lists no \"addresses\".")
                : addresses.ConvertAll(entry =>
                    "ipv4".Equals(entry?.Type?.Trim(), StringComparison.OrdinalIgnoreCase)
                    && Rules.IsGeoAddress(entry!.Address?.Trim() ?? "")
                        ? entry.Address!.Trim()
                        : throw new UserError(
                            $"{file}: {Rules.Quote(entry?.Address ?? "")} must have the type ipv4, "
                                + "and be an address such as 127.0.0.1:2001."
                        )
                );
        }
        catch (JsonException error)
        {
            throw new UserError(
                $"{file}, line {error.LineNumber + 1}: this is not JSON of the form that a GEO node reads."
            );
        }
    }

    /// <summary>Pipes that exist are kept, since a reader may be waiting on one already.</summary>
    public async Task ClaimAsync()
    {
        Directory.CreateDirectory(In("fifo"));
        try
        {
            _claim = new FileStream(In("fifo/.lock"), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException)
        {
            throw new UserError($"The node in {path} is being served already.");
        }
        const string script = """
            for pipe; do
                [ -p "$pipe" ] || { rm -f "$pipe" && mkfifo -m 600 "$pipe"; } && chmod 600 "$pipe" || exit
            done
            """;
        await Machine.RunAsync(["/bin/sh", "-c", script, "sh", Pipe("commands"), Pipe("results"), Pipe("events")]);
    }

    public void MarkRunning() => File.WriteAllText(In("process.pid"), $"{Environment.ProcessId}");

    /// <summary>A full log becomes operations.log.1. One that cannot be written does not stop the node.</summary>
    public void Log(string text)
    {
        lock (_logging)
        {
            try
            {
                if (_log?.BaseStream.Position > MaxLogBytes)
                {
                    _log.Dispose();
                    _log = null;
                    File.Move(In("operations.log"), In("operations.log.1"), overwrite: true);
                }
                _log ??= new StreamWriter(
                    In("operations.log"),
                    new FileStreamOptions
                    {
                        Mode = FileMode.Append,
                        Access = FileAccess.Write,
                        UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite,
                    }
                );
                _log.WriteLine(
                    $"{DateTime.UtcNow:O} {string.Concat(text.Take(300).Select(c => char.IsControl(c) ? ' ' : c))}"
                );
                _log.Flush();
            }
            catch (IOException)
            {
                _log = null;
            }
        }
    }

    public void Dispose()
    {
        if (_claim is not null)
            File.Delete(In("process.pid"));
        _claim?.Dispose();
        lock (_logging)
            _log?.Dispose();
    }

    private string In(string name) => System.IO.Path.GetFullPath(System.IO.Path.Combine(path, name));

    private sealed record Config(List<Entry?>? Addresses);

    private sealed record Entry(string? Type, string? Address);
}
