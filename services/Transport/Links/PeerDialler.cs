using System.Collections.Concurrent;
using System.Net.WebSockets;
using Tallyway.ServiceDefaults.Bus;

namespace Tallyway.Transport.Links;

/// <summary>Dials each wanted peer hub, again and again while its link is down.</summary>
internal sealed class PeerDialler(Identity identity, WantedPeers wanted, PeerLinks links, Calls calls) : IDisposable
{
    private static readonly TimeSpan RedialPause = TimeSpan.FromMilliseconds(500);

    /// <summary>
    /// Only the address that the operator gave is ever dialled, so a peer hub cannot send us elsewhere.
    /// </summary>
    private readonly HttpMessageInvoker _http = new(
        new SocketsHttpHandler { AllowAutoRedirect = false, UseProxy = false }
    );

    /// <summary>Each address that is being dialled, with the reason why its link was last down.</summary>
    private readonly ConcurrentDictionary<string, string?> _troubles = [];

    public string? TroubleWith(Peer peer) => _troubles.GetValueOrDefault(peer.Url);

    public void DialNewPeers()
    {
        foreach (var peer in wanted.All)
        {
            var isNew = _troubles.TryAdd(peer.Url, "It has not answered yet.");
            if (isNew)
                _ = Task.Run(() => KeepDiallingAsync(peer.Url));
        }
    }

    public void Dispose() => _http.Dispose();

    private async Task KeepDiallingAsync(string url)
    {
        while (wanted.AtUrl(url) is { } peer)
        {
            try
            {
                if (!links.IsUp(peer.Name))
                    _troubles[url] = await DialAsync(peer);
            }
            catch (OperationCanceledException)
            {
                _troubles[url] = "It does not answer in time.";
            }
            catch (Exception error)
            {
                _troubles[url] = error.GetBaseException().Message;
            }

            await Task.Delay(RedialPause);
        }

        _troubles.TryRemove(url, out _);
    }

    /// <summary>Runs for as long as the connection lasts, and then gives the reason why the link is down.</summary>
    private async Task<string?> DialAsync(Peer peer)
    {
        using var timeout = new CancellationTokenSource(PeerLinks.HandshakeTime);
        using var socket = new ClientWebSocket();
        await socket.ConnectAsync(new Uri(peer.Url), _http, timeout.Token);
        using var connection = new PeerConnection(socket, identity.Keys, dialled: true);
        await connection.GreetAsync(identity.Name, links.Session, timeout.Token);

        var other = connection.Other;
        var ours = wanted.Includes(other)
            ? links.LinkTo(other.Hub).OpeningFrame(other)
            : new Frame(Ack: 0, First: 0, Messages: []);
        await connection.SendAsync(ours, timeout.Token);
        var theirs = await connection.ReceiveAsync(timeout.Token);

        // Its first frame has proved its key. No message is taken from it before the directory has pinned that key.
        if (peer.Name != other.Hub || peer.Key != other.Key)
            return await PinAsync(peer, other);
        if (theirs.Refusal is not null)
            return "Its operator has not added this hub.";

        return await links.ServeAsync(connection, theirs);
    }

    private async Task<string> PinAsync(Peer peer, Hello other)
    {
        var pinned = await calls.AskAsync(Address.Directory, new PinHub(other.Hub, other.Key, peer.Url));
        return pinned.Problem?.Detail ?? "It has just been met.";
    }
}
