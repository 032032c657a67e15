using System.Collections.Concurrent;
using System.Net;
using System.Net.WebSockets;
using System.Text;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Federation;

/// <summary>Stands between hubs and passes their frames on, until a test cuts the links through it.</summary>
public sealed class Relay : IDisposable
{
    private readonly HttpListener _listener = new();
    private readonly int _port = Machine.FreePort();
    private readonly ConcurrentDictionary<string, Uri> _targets = [];
    private readonly ConcurrentBag<WebSocket> _sockets = [];
    private readonly Lock _cutting = new();
    private TaskCompletionSource _cut = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Func<string, bool> _cutsAt = _ => false;

    public Relay()
    {
        _listener.Prefixes.Add($"http://127.0.0.1:{_port}/");
        _listener.Start();
        _ = Task.Run(AcceptAsync);
    }

    /// <summary>The frames about lines and secrets that have passed.</summary>
    public ConcurrentQueue<string> Seen { get; } = [];

    public string To(string peerUrl)
    {
        var path = $"/{Guid.NewGuid():N}";
        _targets[path] = new Uri(peerUrl);
        return $"ws://127.0.0.1:{_port}{path}";
    }

    /// <summary>
    /// Passes so many more messages about lines and secrets, and cuts every link in place of the frame with the next.
    /// </summary>
    public Task CutAfter(int messages) => CutAt(frame => Interlocked.Add(ref messages, -CountIn(frame)) < 0);

    public Task CutAt(Func<string, bool> isLost)
    {
        _cutsAt = isLost;
        return _cut.Task;
    }

    public void Cut()
    {
        _cut.TrySetResult();
        while (_sockets.TryTake(out var socket))
            socket.Abort();
    }

    public void Mend()
    {
        lock (_cutting)
        {
            _cutsAt = _ => false;
            _cut = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }
    }

    public void Dispose() => _listener.Close();

    private static int CountIn(string frame) =>
        frame.Split(["\"type\":\"line\"", "\"type\":\"note\""], StringSplitOptions.None).Length - 1;

    /// <summary>Two links can reach the cut together, and the slower must not cut a relay that was mended.</summary>
    private bool CutsInPlaceOf(string frame)
    {
        lock (_cutting)
        {
            var isLost = _cutsAt(frame);
            if (isLost)
                Cut();
            return isLost;
        }
    }

    private async Task AcceptAsync()
    {
        while (_listener.IsListening)
            _ = JoinAsync(await _listener.GetContextAsync());
    }

    private async Task JoinAsync(HttpListenerContext context)
    {
        try
        {
            using var far = new ClientWebSocket();
            if (_cut.Task.IsCompleted)
                return;
            await far.ConnectAsync(_targets[context.Request.Url!.AbsolutePath], default);
            using var near = (await context.AcceptWebSocketAsync(null)).WebSocket;
            _sockets.Add(near);
            _sockets.Add(far);
            await Task.WhenAny(PassAsync(near, far), PassAsync(far, near));
        }
        finally
        {
            context.Response.Abort();
        }
    }

    private async Task PassAsync(WebSocket from, WebSocket to)
    {
        var buffer = new byte[1 << 20];
        for (var length = 0; !_cut.Task.IsCompleted; )
        {
            var part = await from.ReceiveAsync(buffer.AsMemory(length), default);
            length += part.Count;
            if (!part.EndOfMessage)
                continue;

            var text = Encoding.Latin1.GetString(buffer, 0, length);
            if (CountIn(text) > 0)
            {
                if (CutsInPlaceOf(text))
                    return;
                Seen.Enqueue(text);
            }
            await to.SendAsync(buffer.AsMemory(0, length), part.MessageType, endOfMessage: true, default);
            length = 0;
        }
    }
}
