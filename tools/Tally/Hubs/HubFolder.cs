using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.Tally.Hubs;

/// <summary>How to reach a running hub. It is the content of <c>hub.json</c>.</summary>
/// <param name="Token">The operator's token, unless the operator supplied it.</param>
/// <param name="AmqpUrl">The login for outside publishers.</param>
internal sealed record HubFile(
    string Url,
    string PeerUrl,
    string? Token,
    string PostgresUrl,
    int Pid,
    string? AmqpUrl,
    string? TracesUrl,
    string? ChainUrl
);

/// <summary>What a hub makes up when it first starts, and needs ever after.</summary>
internal sealed record HubSecrets(string Name, string Seed, string OperatorToken, string Password)
{
    /// <summary>A password for someone who must not learn the hub's own.</summary>
    public string PasswordFor(string purpose) =>
        Base64Url.EncodeToString(
            HMACSHA256.HashData(Encoding.UTF8.GetBytes(Password), Encoding.UTF8.GetBytes(purpose))
        );

    public static string Random() => Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32));
}

/// <summary>The folder in which <c>tally up</c> keeps one hub.</summary>
internal sealed class HubFolder(string path)
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        WriteIndented = true,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    };

    public string Path { get; } = System.IO.Path.GetFullPath(path);

    public string HubFilePath => In("hub.json");

    public static HubFolder Choose(string? option) => new(option ?? Machine.Setting("TALLY_DATA") ?? ".tally");

    public string In(params string[] parts) => System.IO.Path.Combine([Path, .. parts]);

    /// <summary>Claims the folder until the stream is closed or the process dies.</summary>
    public FileStream Lock() =>
        TryLock()
        ?? throw new UserError(
            $"A hub already runs on {Path}{(ReadHubFile() is { } hub ? $", at {hub.Url}" : "")}. Stop it, "
                + "or give this one its own --data DIR."
        );

    /// <summary>Null if another process has claimed it.</summary>
    public FileStream? TryLock()
    {
        foreach (var folder in new[] { Path, In("run"), In("logs") })
            Directory.CreateDirectory(folder, OwnerOnly | UnixFileMode.UserExecute);
        try
        {
            return new FileStream(In("run", "lock"), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException)
        {
            return null;
        }
    }

    /// <summary>
    /// A hub takes each change of its label for a restore. So the operator's own is added to that of
    /// <c>tally restore</c>, and cannot hide it.
    /// </summary>
    public string? RestoreLabel(string? operators) =>
        Read<string>(In("restored.json")) is { } ours ? $"{ours} {operators}".TrimEnd() : operators;

    public void WriteRestoreLabel(string label) => WritePrivate(In("restored.json"), JsonSerializer.Serialize(label));

    public HubSecrets LoadSecrets(string? name)
    {
        var secrets = Read<HubSecrets>(In("secrets.json"));
        if (secrets is null && Directory.Exists(In("postgres")))
        {
            throw new UserError(
                $"{In("secrets.json")} is missing, and the hub's keys and database depend on it. "
                    + "Restore it from a backup."
            );
        }
        if (secrets is null)
        {
            secrets = new HubSecrets(
                name ?? "hub",
                HubSecrets.Random(),
                $"tly_{HubSecrets.Random()}",
                HubSecrets.Random()
            );
            WritePrivate(In("secrets.json"), JsonSerializer.Serialize(secrets, Json));
        }
        return name is null || name == secrets.Name
            ? secrets
            : throw new UserError($"The hub in {Path} is named '{secrets.Name}', and keeps that name.");
    }

    /// <summary>Others keep the address that they were given, so the port that was chosen first stays.</summary>
    public int KeptPort(string purpose, int? wanted = null)
    {
        var file = In($"{purpose}-port.json");
        var port = wanted is null or 0 ? KeptOrFree() : wanted.Value;

        int KeptOrFree() => Read<int[]>(file) is [var kept] ? kept : Machine.FreePort();

        if (port is < 1 or > ushort.MaxValue || !Machine.IsFree(port))
        {
            throw new UserError(
                $"The {purpose} port {port} is taken or not allowed. "
                    + $"{(wanted is null ? $"Delete {file} to get" : "Choose")} another, and tell those who use it."
            );
        }
        WritePrivate(file, $"[{port}]");
        return port;
    }

    public HubFile? ReadHubFile() => Read<HubFile>(HubFilePath);

    public void WriteHubFile(HubFile hub) => WritePrivate(HubFilePath, JsonSerializer.Serialize(hub, Json));

    /// <summary>Whole or not at all, and never readable by others, not even for a moment.</summary>
    public static void WritePrivate(string path, string text)
    {
        var draft = path + ".new";
        File.Delete(draft);
        using (
            var file = new FileStream(
                draft,
                new FileStreamOptions
                {
                    Mode = FileMode.CreateNew,
                    Access = FileAccess.Write,
                    UnixCreateMode = OwnerOnly,
                }
            )
        )
        {
            file.Write(Encoding.UTF8.GetBytes(text + "\n"));
            file.Flush(flushToDisk: true);
        }
        File.Move(draft, path, overwrite: true);
    }

    private static T? Read<T>(string path)
        where T : class
    {
        try
        {
            return JsonSerializer.Deserialize<T>(File.ReadAllText(path), Json);
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
        catch (JsonException error)
        {
            throw new UserError($"{path} is damaged: {error.Message}");
        }
    }
}
