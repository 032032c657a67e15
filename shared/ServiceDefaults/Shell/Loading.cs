using System.Runtime;

namespace Tallyway.ServiceDefaults.Shell;

/// <summary>
/// Holds off full collections while any partition of this process loads. Nearly all that a load allocates stays, so each would walk
/// a large network for nothing. The runtime still makes one when memory runs short.
/// </summary>
internal sealed class Loading : IDisposable
{
    private static readonly Lock Gate = new();
    private static int _loads;

    public Loading() => Count(1);

    public void Dispose() => Count(-1);

    private static void Count(int more)
    {
        lock (Gate)
            GCSettings.LatencyMode = (_loads += more) > 0 ? GCLatencyMode.LowLatency : GCLatencyMode.Batch;
    }
}
