using System.Collections.Concurrent;
using System.Text;

namespace Tallyway.Tally.Geo;

/// <summary>
/// A pipe that never holds up its writer. Lines wait for a reader, and once too many do, the oldest are dropped.
/// </summary>
internal sealed class OutPipe : IDisposable
{
    private const int MaxWaitingBytes = 8 << 20;

    private readonly BlockingCollection<byte[]> _waiting = [];
    private readonly Action _dropped;
    private long _waitingBytes;

    public OutPipe(string path, Action dropped)
    {
        _dropped = dropped;
        var pipe = NodeFolder.OpenPipe(path);
        new Thread(() =>
        {
            foreach (var line in _waiting.GetConsumingEnumerable())
            {
                Interlocked.Add(ref _waitingBytes, -line.Length);
                pipe.Write(line);
            }
        })
        {
            IsBackground = true,
        }.Start();
    }

    public void Write(string text)
    {
        var line = Encoding.UTF8.GetBytes(text + "\n");
        while (Interlocked.Read(ref _waitingBytes) + line.Length > MaxWaitingBytes && _waiting.TryTake(out var oldest))
        {
            Interlocked.Add(ref _waitingBytes, -oldest.Length);
            _dropped();
        }
        Interlocked.Add(ref _waitingBytes, line.Length);
        _waiting.Add(line);
    }

    /// <summary>The thread may be blocked on a full pipe, and ends with the process.</summary>
    public void Dispose() => _waiting.CompleteAdding();
}
