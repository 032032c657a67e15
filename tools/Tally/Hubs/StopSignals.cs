using System.Runtime.InteropServices;

namespace Tallyway.Tally.Hubs;

/// <summary>
/// Turns Ctrl-C, SIGTERM and a closed terminal into a cancellation, for commands that have things to stop.
/// </summary>
internal sealed class StopSignals : IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly List<PosixSignalRegistration> _handlers;

    public StopSignals() =>
        _handlers = [
            .. new[] { PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP }.Select(signal =>
                PosixSignalRegistration.Create(signal, context =>
                {
                    context.Cancel = true;
                    _ = _stop.CancelAsync();
                })
            ),
        ];

    public CancellationToken Token => _stop.Token;

    public void Dispose()
    {
        _handlers.ForEach(handler => handler.Dispose());
        _stop.Dispose();
    }
}
