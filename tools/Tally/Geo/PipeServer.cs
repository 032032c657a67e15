namespace Tallyway.Tally.Geo;

/// <summary>Carries one node's commands to the hub, and their results and events back.</summary>
internal sealed class PipeServer(NodeFolder folder, TallyClient hub, string account) : IDisposable
{
    /// <summary>Beyond this the pipe fills up, and its writers wait.</summary>
    private const int MaxInFlight = 128;

    private const int InternalError = 501;
    private const int Malformed = 606;

    private static readonly TimeSpan RetryPause = TimeSpan.FromSeconds(1);

    private readonly SemaphoreSlim _room = new(MaxInFlight);
    private readonly OutPipe _results = new(folder.Pipe("results"), () =>
        folder.Log("Nobody reads results.fifo, so its oldest result is dropped.")
    );
    private readonly OutPipe _events = new(folder.Pipe("events"), () => { });

    public void Start(IEnumerable<string> firstEvents)
    {
        foreach (var line in firstEvents)
            _events.Write(line);
        var commands = NodeFolder.OpenPipe(folder.Pipe("commands"));
        new Thread(() => Read(commands)) { IsBackground = true }.Start();
        folder.Log($"Serving as the account {account}.");
        folder.MarkRunning();
    }

    /// <summary>Takes no further command, and gives those in flight a moment to finish.</summary>
    public async Task StopAsync()
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(3));
        for (var place = 0; place < MaxInFlight; place++)
            await _room.WaitAsync(patience.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public void Dispose()
    {
        _results.Dispose();
        _events.Dispose();
    }

    private static string Refusal(string command, int code, string reason) =>
        $"{(Rules.IsId(command.Split('\t')[0], out var uuid) ? uuid : Guid.Empty)}\t{code}\t{reason}";

    private void Read(FileStream commands)
    {
        var splitter = new CommandSplitter();
        var buffer = new byte[CommandSplitter.MaxLine];
        while (true)
        {
            foreach (var piece in splitter.Take(buffer.AsSpan(0, commands.Read(buffer))))
            {
                _room.Wait();
                var running = RunAsync(piece);

                // A change to a line ends before the next command starts, so that a script need not wait for its
                // result.
                if (piece.Text.Split('\t', ':') is [_, "INIT" or "SET" or "DELETE", ..])
                    Task.WaitAny(running);
            }
        }
    }

    private async Task RunAsync(Piece piece)
    {
        var (result, events) = piece.Fault is { } fault
            ? new GeoResult(Refusal(piece.Text, Malformed, fault), [])
            : await AskAsync(piece.Text);
        _results.Write(result);
        foreach (var line in events)
            _events.Write(line);
        folder.Log($"{result.Split('\t', 3)[1]} for {piece.Text}");
        _room.Release();
    }

    /// <summary>
    /// While the hub is away a payment may or may not have happened, and any code would be a guess. So it keeps asking.
    /// </summary>
    private async Task<GeoResult> AskAsync(string command)
    {
        for (var told = false; ; told = true, await Task.Delay(RetryPause))
        {
            try
            {
                return await hub.RunGeoAsync(account, command);
            }
            catch (TallyException refused) when (!ProblemCode.IsTemporary(refused.Problem.Code))
            {
                return new GeoResult(Refusal(command, InternalError, refused.Message), []);
            }
            catch (Exception error)
            {
                if (!told)
                    folder.Log($"Waiting for the hub: {error.GetBaseException().Message}");
            }
        }
    }
}
