using System.Net;
using Microsoft.AspNetCore.Http;

namespace Tallyway.Transport.Links;

/// <summary>Accepts the connections that other hubs dial.</summary>
internal sealed class PeerListener(Identity identity, WantedPeers wanted, PeerLinks links)
{
    private const int MaxHandshakes = 64;

    private int _handshakes;

    public async Task AcceptAsync(HttpContext http)
    {
        http.Response.StatusCode = StatusFor(http);
        if (http.Response.StatusCode != StatusCodes.Status200OK)
            return;

        using var connection = new PeerConnection(
            await http.WebSockets.AcceptWebSocketAsync(),
            identity.Keys,
            dialled: false
        );
        if (await ShakeHandsAsync(connection) is { } opening)
            await links.ServeAsync(connection, opening);
    }

    private int StatusFor(HttpContext http)
    {
        if (!http.WebSockets.IsWebSocketRequest)
            return StatusCodes.Status400BadRequest;

        // Frames are signed but not encrypted, and they carry the secrets of locks.
        var isLoopback = IPAddress.IsLoopback(http.Connection.RemoteIpAddress ?? IPAddress.None);
        if (!http.Request.IsHttps && !identity.BehindTls && !isLoopback)
            return StatusCodes.Status403Forbidden;

        if (wanted.All.Count == 0 || _handshakes >= MaxHandshakes)
            return StatusCodes.Status503ServiceUnavailable;

        return StatusCodes.Status200OK;
    }

    /// <summary>The other hub's opening frame. Null if it is not a peer of ours, or if the handshake failed.</summary>
    private async Task<Frame?> ShakeHandsAsync(PeerConnection connection)
    {
        using var timeout = new CancellationTokenSource(PeerLinks.HandshakeTime);
        Interlocked.Increment(ref _handshakes);
        try
        {
            // A stranger is shown our key too. That is how a hub learns it when its operator adds us first.
            await connection.GreetAsync(identity.Name, links.Session, timeout.Token);
            var opening = await connection.ReceiveAsync(timeout.Token);

            var other = connection.Other;
            if (!wanted.Includes(other))
            {
                await connection.SendAsync(
                    new Frame(Ack: 0, First: 0, Messages: [], Refusal: "unknown_peer"),
                    timeout.Token
                );
                return null;
            }

            await connection.SendAsync(links.LinkTo(other.Hub).OpeningFrame(other), timeout.Token);
            return opening;
        }
        catch (Exception error) when (PeerLinks.EndsConnection(error))
        {
            return null;
        }
        finally
        {
            Interlocked.Decrement(ref _handshakes);
        }
    }
}
