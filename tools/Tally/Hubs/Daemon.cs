using System.Diagnostics;
using System.Globalization;

namespace Tallyway.Tally.Hubs;

/// <summary>How to run a server. The command and settings are asked for anew at each start.</summary>
/// <param name="StopSignal">The signal on which it shuts down cleanly.</param>
internal sealed record DaemonPlan(string Name, IReadOnlyList<string> Command, Signal StopSignal = Signal.Term)
{
    public Func<Dictionary<string, string?>> Settings { get; init; } = () => [];

    /// <summary>A folder that the server finds open as descriptor 9.</summary>
    public string OpenFolder { get; init; } = "/";

    /// <summary>The user to run as, for a server that refuses to run as root.</summary>
    public SystemUser? User { get; init; }
}

/// <summary>
/// A server that <c>tally up</c> keeps running. It logs to <c>logs/NAME.log</c>, and <c>run/NAME.pid</c> names its
/// process.
/// </summary>
internal sealed class Daemon : IAsyncDisposable
{
    private static readonly TimeSpan RestartPause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan StartTime = TimeSpan.FromMinutes(3);

    private readonly DaemonPlan _plan;
    private readonly string _log;
    private readonly string _pidFile;
    private readonly Lock _starting = new();
    private readonly CancellationTokenSource _stopping = new();
    private readonly Task _supervising;
    private int _pid;
    private int _exits;

    public Daemon(DaemonPlan plan, HubFolder folder)
    {
        _plan = plan;
        _log = folder.In("logs", $"{plan.Name}.log");
        _pidFile = folder.In("run", $"{plan.Name}.pid");

        // Linux signals a child when the thread that started it ends, so that thread must be this daemon's own.
        _supervising = Task.Factory.StartNew(
            Supervise,
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
    }

    /// <summary>Stops the servers that a killed <c>tally up</c> left running in this folder.</summary>
    public static async Task StopOrphansAsync(HubFolder folder)
    {
        await Task.WhenAll(
            Directory
                .GetFiles(folder.In("run"), "*.pid")
                .Select(async file =>
                {
                    if (
                        File.ReadAllLines(file) is [var id, var started, var signal]
                        && int.TryParse(id, CultureInfo.InvariantCulture, out var pid)
                        && long.TryParse(started, CultureInfo.InvariantCulture, out var then)
                        // The number may since have gone to a stranger's process.
                        && Math.Abs((StartOf(pid) ?? 0) - then) <= 2
                    )
                    {
                        await StopAsync(pid, Enum.Parse<Signal>(signal));
                    }
                    File.Delete(file);
                })
        );
    }

    /// <summary>
    /// Waits until a check passes. If the server keeps dying or never gets there, the error shows the end of its log.
    /// </summary>
    public async Task WaitUntilAsync(Func<Task<bool>> isReady, CancellationToken cancel)
    {
        for (var clock = Stopwatch.StartNew(); !await isReady(); await Task.Delay(50, cancel))
        {
            if (_supervising.IsFaulted)
                await _supervising;
            if (_exits >= 5 || clock.Elapsed > StartTime)
            {
                throw new UserError(
                    $"{_plan.Name} does not start. The end of "
                        + $"{_log}:\n{string.Join('\n', File.ReadLines(_log).TakeLast(15))}"
                );
            }
        }
    }

    public async ValueTask DisposeAsync()
    {
        lock (_starting)
            _stopping.Cancel();
        await StopAsync(_pid, _plan.StopSignal);
        await _supervising.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        File.Delete(_pidFile);
        _stopping.Dispose();
    }

    private static async Task StopAsync(int pid, Signal gently)
    {
        foreach (var signal in new[] { gently, Signal.Kill }.TakeWhile(_ => Machine.IsAlive(pid)))
        {
            Machine.Send(pid, signal);
            for (var clock = Stopwatch.StartNew(); Machine.IsAlive(pid) && clock.Elapsed < StopTime; )
                await Task.Delay(20);
        }
    }

    private static long? StartOf(int pid)
    {
        try
        {
            using var process = Process.GetProcessById(pid);
            return new DateTimeOffset(process.StartTime).ToUnixTimeSeconds();
        }
        catch (Exception error)
            when (error is ArgumentException or InvalidOperationException or System.ComponentModel.Win32Exception)
        {
            return null;
        }
    }

    private void Supervise()
    {
        do
        {
            Process process;
            lock (_starting)
            {
                if (_stopping.IsCancellationRequested)
                    return;
                process = Start();
                _pid = process.Id;
            }
            using (process)
            {
                File.WriteAllLines(_pidFile, [$"{process.Id}", $"{StartOf(process.Id)}", $"{_plan.StopSignal}"]);
                process.WaitForExit();
                _pid = 0;
                _exits = _exits + 1;
                if (!_stopping.IsCancellationRequested)
                {
                    Output.Note(
                        $"{_plan.Name} ended with code {process.ExitCode} and is started again. Its log is {_log}."
                    );
                }
            }
        } while (!_stopping.Token.WaitHandle.WaitOne(RestartPause));
    }

    /// <summary>
    /// Where the tools exist, the server gets its own session, so that Ctrl-C reaches only us and we stop things in
    /// order; and it is told to stop if we are killed.
    /// </summary>
    private Process Start()
    {
        string[] ownSession = Machine.Which("setsid") is { } setsid ? [setsid] : [];
        string[] tiedToUs = Machine.Which("setpriv") is { } setpriv
            ?
            [
                setpriv,
                .. _plan.User?.SetprivOptions ?? [],
                "--pdeathsig",
                _plan.StopSignal.ToString().ToUpperInvariant(),
            ]
            : [];
        const string script = """log=$1 folder=$2; shift 2; exec "$@" </dev/null >>"$log" 2>&1 9<"$folder" """;
        var start = new ProcessStartInfo(
            "/bin/sh",
            ["-c", script, "sh", _log, _plan.OpenFolder, .. ownSession, .. tiedToUs, .. _plan.Command]
        )
        {
            WorkingDirectory = "/",
        };
        start.Environment.Remove("TALLY_OPERATOR_TOKEN");
        start.Environment.Remove("TALLY_TOKEN");
        foreach (var (name, value) in _plan.Settings())
            start.Environment[name] = value;
        return Process.Start(start)!;
    }
}
