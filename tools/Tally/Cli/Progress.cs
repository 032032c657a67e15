using System.Diagnostics;

namespace Tallyway.Tally.Cli;

/// <summary>
/// Shows on standard error that long work goes on: one line that changes on a terminal, and a line now and then in a
/// log.
/// </summary>
internal sealed class Progress : IDisposable
{
    private static readonly bool OnTerminal = !Console.IsErrorRedirected;
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(OnTerminal ? 0.25 : 5);

    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly Timer _timer;

    public Progress(string status)
    {
        Status = status;
        _timer = new Timer(_ => Draw(), null, Interval, Interval);
    }

    public string Status { get; set; }

    public void Dispose()
    {
        _timer.Dispose();
        lock (_clock)
        {
            _clock.Stop();
            if (OnTerminal)
                Console.Error.Write("\r\e[K");
        }
    }

    private void Draw()
    {
        lock (_clock)
        {
            var line = $"{Status} ({_clock.Elapsed.TotalSeconds:0} s)";
            if (_clock.IsRunning)
                Console.Error.Write(OnTerminal ? $"\r\e[K{line}" : line + Environment.NewLine);
        }
    }
}
