namespace Tallyway.Tally.Hubs;

/// <summary>
/// Finds the hub that a command is meant for: by the environment, by its folder, or as the only one that this user
/// runs.
/// </summary>
internal static class HubLocator
{
    public const string HowToStart =
        "Start a hub with 'tally up', or set TALLY_URL and TALLY_TOKEN to reach one elsewhere.";

    /// <summary>Holds a link to each running hub's folder.</summary>
    private static string Running => Path.Combine(Downloads.Cache, "running");

    public static (Uri Url, string Token) Find(string? dataOption)
    {
        var token = Machine.Setting("TALLY_TOKEN") ?? Machine.Setting("TALLY_OPERATOR_TOKEN");
        if (dataOption is null && Machine.Setting("TALLY_URL") is { } text)
        {
            if (!Uri.TryCreate(text, UriKind.Absolute, out var url) || url.Scheme is not ("http" or "https"))
            {
                throw new UserError(
                    $"TALLY_URL must be an address such as http://127.0.0.1:7070, not {Rules.Quote(text)}."
                );
            }

            // The token in a local hub.json is for that hub, and is never sent to another.
            token ??= Hubs(dataOption).FirstOrDefault(hub => new Uri(hub.Url) == url)?.Token;
            return (
                url,
                token
                    ?? throw new UserError(
                        "Set TALLY_TOKEN to your token for the hub at TALLY_URL.",
                        ProblemCode.Unauthorized
                    )
            );
        }

        var local = Hubs(dataOption) switch
        {
            [var only] => only,
            [] => throw new UserError(
                $"No hub runs in {HubFolder.Choose(dataOption).Path}. {HowToStart}",
                ProblemCode.Unavailable
            ),
            _ => throw new UserError(
                "Several hubs run on this machine. Choose one with --data DIR, or with TALLY_URL and TALLY_TOKEN."
            ),
        };
        return (
            new Uri(local.Url),
            token
                ?? local.Token
                ?? throw new UserError(
                    "This hub was started with TALLY_OPERATOR_TOKEN. Set TALLY_TOKEN.",
                    ProblemCode.Unauthorized
                )
        );
    }

    /// <summary>Makes a hub findable from other folders. A machine with no place for that still runs the hub.</summary>
    public static void Announce(HubFolder folder)
    {
        try
        {
            Directory.CreateDirectory(Running);
            foreach (
                var link in Links()
                    .Where(link =>
                        link.LinkTarget == folder.Path || !File.Exists(new HubFolder(link.FullName).HubFilePath)
                    )
            )
            {
                link.Delete();
            }
            File.CreateSymbolicLink(Path.Combine(Running, Guid.NewGuid().ToString("N")), folder.Path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Output.Note($"Commands will need --data {folder.Path} to find this hub: {error.Message}");
        }
    }

    private static List<HubFile> Hubs(string? dataOption)
    {
        var chosen = HubFolder.Choose(dataOption);
        if (Live(chosen) is { } hub)
            return [hub];

        // Someone who named a folder, or stands beside a stopped hub, means that hub and no other.
        var meant = (dataOption ?? Machine.Setting("TALLY_DATA")) is not null || Directory.Exists(chosen.Path);
        return meant
            ? []
            : [.. Links().Select(link => Live(new HubFolder(link.FullName))).OfType<HubFile>().Distinct()];
    }

    private static HubFile? Live(HubFolder folder) =>
        folder.ReadHubFile() is { } hub && Machine.IsAlive(hub.Pid) ? hub : null;

    private static FileSystemInfo[] Links() =>
        Directory.Exists(Running) ? new DirectoryInfo(Running).GetFileSystemInfos() : [];
}
