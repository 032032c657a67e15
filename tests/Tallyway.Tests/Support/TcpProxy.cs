using System.Collections.Concurrent;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Support;

/// <summary>Stands between a hub and a port on loopback, as a network, a load balancer or an ingress would.</summary>
public sealed class TcpProxy : IDisposable
{
    private readonly Func<int> _target;
    private readonly X509Certificate2? _certificate;
    private readonly TcpListener _listener;
    private readonly ConcurrentDictionary<Passage, bool> _open = [];

    /// <param name="target">Gives the port for each new connection.</param>
    /// <param name="certificate">Makes it end TLS.</param>
    public TcpProxy(Func<int> target, int? port = null, X509Certificate2? certificate = null)
    {
        _target = target;
        _certificate = certificate;
        Port = port ?? Machine.FreePort();
        _listener = new TcpListener(IPAddress.Loopback, Port);
        _listener.Start();
        _ = Task.Run(AcceptAsync);
    }

    public int Port { get; }

    /// <summary>The same address, but through this proxy.</summary>
    public string Through(string url) =>
        new UriBuilder(url) { Port = Port }
            .Uri
            .AbsoluteUri;

    /// <summary>Closes the connections that are open.</summary>
    public void Cut()
    {
        foreach (var passage in _open.Keys)
            Close(passage);
    }

    /// <summary>The connections that are open carry nothing more, and neither end is told. New ones work.</summary>
    public void Silence()
    {
        foreach (var passage in _open.Keys)
            passage.IsSilent = true;
    }

    public void Dispose()
    {
        _listener.Dispose();
        Cut();
    }

    private static async Task PassAsync(Stream from, Stream to, Passage passage)
    {
        var buffer = new byte[64 << 10];
        for (int length; (length = await from.ReadAsync(buffer)) > 0; )
        {
            if (!passage.IsSilent)
                await to.WriteAsync(buffer.AsMemory(0, length));
        }
    }

    private async Task AcceptAsync()
    {
        while (true)
            _ = JoinAsync(new Passage(await _listener.AcceptTcpClientAsync(), new TcpClient()));
    }

    private async Task JoinAsync(Passage passage)
    {
        _open[passage] = true;
        try
        {
            passage.Near.NoDelay = true;
            passage.Far.NoDelay = true;
            await passage.Far.ConnectAsync(IPAddress.Loopback, _target());
            var near = await EndTlsAsync(passage.Near.GetStream());
            var far = passage.Far.GetStream();
            await Task.WhenAny(PassAsync(near, far, passage), PassAsync(far, near, passage));
        }
        finally
        {
            if (!passage.IsSilent)
                Close(passage);
        }
    }

    private async Task<Stream> EndTlsAsync(NetworkStream plain)
    {
        if (_certificate is null)
            return plain;

        var secured = new SslStream(plain);
        await secured.AuthenticateAsServerAsync(_certificate);
        return secured;
    }

    private void Close(Passage passage)
    {
        _open.TryRemove(passage, out _);
        passage.Near.Dispose();
        passage.Far.Dispose();
    }

    private sealed class Passage(TcpClient near, TcpClient far)
    {
        public TcpClient Near => near;

        public TcpClient Far => far;

        public bool IsSilent { get; set; }
    }
}
