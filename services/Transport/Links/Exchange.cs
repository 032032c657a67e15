using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.WebSockets;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Transport.Links;

/// <summary>The peers that this replica should be linked to. It comes once a second, and only to the replica that holds the lease.</summary>
internal sealed record KeepLinks(IReadOnlyList<Peer> Peers);

/// <summary>Dials the peers and answers them. Both ends dial, and one connection to each peer is kept.</summary>
internal sealed partial class Exchange(
    Identity identity,
    Inbox inbox,
    Calls calls,
    EvidenceLocker locker,
    IHostApplicationLifetime lifetime,
    ILogger<Exchange> log
) : IDisposable
{
    private const int MaxHandshakes = 64;
    private static readonly TimeSpan HandshakeTime = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan RedialPause = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan OrdersLast = TimeSpan.FromSeconds(4);

    /// <summary>Only the address that the operator gave is ever dialled.</summary>
    private readonly HttpMessageInvoker _http = new(
        new SocketsHttpHandler { AllowAutoRedirect = false, UseProxy = false }
    );
    private readonly Guid _session = Guid.NewGuid();
    private readonly ConcurrentDictionary<string, Link> _links = [];
    private readonly ConcurrentDictionary<string, string?> _dialling = [];
    private readonly Dictionary<string, Live> _live = [];
    private volatile Orders _orders = new([], 0);
    private long _connections = DateTime.UtcNow.Ticks;
    private int _handshakes;

    private bool HasOrders =>
        Stopwatch.GetElapsedTime(_orders.Since) < OrdersLast && !lifetime.ApplicationStopping.IsCancellationRequested;

    private IReadOnlyList<Peer> Peers => HasOrders ? _orders.Peers : [];

    public void Perform(object effect)
    {
        if (effect is ToPeer mail)
        {
            _links.GetValueOrDefault(mail.Hub)?.Send(Inbox.WithSecrets(mail.Content, identity.Keys.Unseal));
            return;
        }
        _orders = new Orders(((KeepLinks)effect).Peers, Stopwatch.GetTimestamp());
        foreach (var peer in Peers.Where(peer => _dialling.TryAdd(peer.Url, "It has not answered yet.")))
            _ = Task.Run(() => KeepDiallingAsync(peer.Url));
        Report();
    }

    public PeerLink StatusOf(Peer peer) =>
        IsUp(peer.Name) ? new(peer, Up: true, null) : new(peer, Up: false, _dialling.GetValueOrDefault(peer.Url));

    /// <summary>Waits a little for the link, since a line is often opened right after its peer was added.</summary>
    public async Task<Found?> LookUpAsync(string hub, string account, AssetTerms asset, CancellationToken cancel)
    {
        for (var started = Stopwatch.GetTimestamp(); !IsUp(hub) && Stopwatch.GetElapsedTime(started) < HandshakeTime; )
            await Task.Delay(20, cancel);
        return IsUp(hub) ? await inbox.AskAsync(hub, _links[hub], account, asset) : null;
    }

    public async Task AnswerAsync(HttpContext http)
    {
        var isPrivate =
            http.Request.IsHttps
            || identity.BehindTls
            || IPAddress.IsLoopback(http.Connection.RemoteIpAddress ?? IPAddress.None);
        http.Response.StatusCode =
            !http.WebSockets.IsWebSocketRequest ? StatusCodes.Status400BadRequest
            : !isPrivate ? StatusCodes.Status403Forbidden
            : Peers.Count == 0 || _handshakes >= MaxHandshakes ? StatusCodes.Status503ServiceUnavailable
            : StatusCodes.Status200OK;
        if (http.Response.StatusCode != StatusCodes.Status200OK)
            return;

        using var connection = new PeerConnection(
            await http.WebSockets.AcceptWebSocketAsync(),
            identity.Keys,
            dialled: false
        );
        using var patience = new CancellationTokenSource(HandshakeTime);
        Frame opening;
        Interlocked.Increment(ref _handshakes);
        try
        {
            // A stranger is shown our key too: that is how the hub that was added first learns it.
            await connection.GreetAsync(identity.Name, _session, patience.Token);
            opening = await connection.ReceiveAsync(patience.Token);
            var known = IsPeer(connection.Other);
            await connection.SendAsync(
                known ? LinkTo(connection.Other.Hub).Opening(connection.Other) : new Frame(0, 0, [], "unknown_peer"),
                patience.Token
            );
            if (!known)
                return;
        }
        catch (Exception error) when (EndsConnection(error))
        {
            return;
        }
        finally
        {
            Interlocked.Decrement(ref _handshakes);
        }
        await ServeAsync(connection, opening);
    }

    public void Dispose()
    {
        _http.Dispose();
        _links.Values.ToList().ForEach(link => link.Dispose());
    }

    private static bool EndsConnection(Exception error) =>
        error
            is WebSocketException
                or IOException
                or OperationCanceledException
                or PeerFaultException
                or HttpRequestException
                or ObjectDisposedException;

    private bool IsPeer(Hello other) => Peers.Any(peer => peer.Name == other.Hub && peer.Key == other.Key);

    private Link LinkTo(string hub) => _links.GetOrAdd(hub, _ => new Link(hub, inbox));

    private bool IsUp(string? hub)
    {
        lock (_live)
            return hub is not null && _live.ContainsKey(hub);
    }

    private async Task KeepDiallingAsync(string url)
    {
        for (; Peers.FirstOrDefault(peer => peer.Url == url) is { } peer; await Task.Delay(RedialPause))
        {
            try
            {
                if (!IsUp(peer.Name))
                    _dialling[url] = await DialAsync(peer);
            }
            catch (Exception error)
            {
                _dialling[url] =
                    error is OperationCanceledException
                        ? "It does not answer in time."
                        : error.GetBaseException().Message;
            }
        }
        _dialling.TryRemove(url, out _);
    }

    /// <summary>Returns why the link is down, once it is.</summary>
    private async Task<string?> DialAsync(Peer peer)
    {
        using var patience = new CancellationTokenSource(HandshakeTime);
        using var socket = new ClientWebSocket();
        await socket.ConnectAsync(new Uri(peer.Url), _http, patience.Token);
        using var connection = new PeerConnection(socket, identity.Keys, dialled: true);
        await connection.GreetAsync(identity.Name, _session, patience.Token);
        var other = connection.Other;
        await connection.SendAsync(
            IsPeer(other) ? LinkTo(other.Hub).Opening(other) : new Frame(0, 0, []),
            patience.Token
        );
        var opening = await connection.ReceiveAsync(patience.Token);

        if ((peer.Name, peer.Key) != (other.Hub, other.Key))
        {
            return (await calls.AskAsync(Address.Directory, new PinHub(other.Hub, other.Key, peer.Url))).Problem?.Detail
                ?? "It has just been met.";
        }
        return opening.Refusal is null ? await ServeAsync(connection, opening) : "Its operator has not added this hub.";
    }

    private async Task<string?> ServeAsync(PeerConnection connection, Frame opening)
    {
        var hub = connection.Other.Hub;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(lifetime.ApplicationStopping);
        var mine = new Live(
            connection,
            Interlocked.Increment(ref _connections),
            ended,
            new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)
        );
        if (!TryTakeOver(mine, out var predecessor))
            return null;

        using var watch = new Timer(_ => mine.EndUnless(IsPeer(connection.Other)), null, RedialPause, RedialPause);
        try
        {
            await predecessor;
            Report();
            await LinkTo(hub).RunAsync(connection, opening, ended.Token);
            return null;
        }
        catch (Exception error) when (EndsConnection(error))
        {
            if (error is PeerFaultException fault)
                locker.Keep(new Misconduct(hub, fault.Message, [fault.Exhibit]));
            if (!ended.IsCancellationRequested)
                LogDown(hub, error is OperationCanceledException ? "It has gone silent." : error.Message);
            return error.Message;
        }
        finally
        {
            lock (_live)
                _ = _live.GetValueOrDefault(hub) == mine && _live.Remove(hub);
            mine.Over.SetResult();
            Report();
        }
    }

    /// <summary>When both ends have dialled, both keep the connection of the hub with the lower key. Otherwise the newer one wins.</summary>
    private bool TryTakeOver(Live mine, out Task predecessor)
    {
        lock (_live)
        {
            var (other, old) = (mine.Connection.Other, _live.GetValueOrDefault(mine.Connection.Other.Hub));
            var preferred = string.CompareOrdinal(identity.Keys.PublicKey, other.Key) < 0;
            predecessor = old?.Over.Task ?? Task.CompletedTask;
            if (
                old?.Connection.Other.Session == other.Session
                && old.Connection.Dialled == preferred
                && mine.Connection.Dialled != preferred
            )
            {
                return false;
            }
            _live[other.Hub] = mine;
            old?.EndUnless(false);
            return true;
        }
    }

    private void Report()
    {
        lock (_live)
        {
            if (HasOrders && (Peers.Count > 0 || !_links.IsEmpty))
            {
                calls.Tell(
                    Address.Transport,
                    new LinksUp(_live.ToDictionary(live => live.Key, live => live.Value.Number))
                );
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "The link to {Hub} is down: {Reason}")]
    private partial void LogDown(string hub, string reason);

    private sealed record Orders(IReadOnlyList<Peer> Peers, long Since);

    private sealed record Live(
        PeerConnection Connection,
        long Number,
        CancellationTokenSource Ended,
        TaskCompletionSource Over
    )
    {
        public void EndUnless(bool wanted)
        {
            if (!wanted && !Over.Task.IsCompleted)
                _ = Ended.CancelAsync();
        }
    }
}
