using System.Diagnostics;
using Microsoft.Extensions.Hosting;

namespace Tallyway.Transport.Links;

/// <summary>
/// The peer hubs that this replica should be linked to. Only the replica that holds the lease is told, and it is told
/// once a second. So the list lapses by itself when the lease moves, and the links close.
/// </summary>
internal sealed class WantedPeers(IHostApplicationLifetime lifetime)
{
    private static readonly TimeSpan LapsesAfter = TimeSpan.FromSeconds(4);

    private volatile Renewal _last = new(Peers: [], Timestamp: 0);

    public bool IsInForce =>
        Stopwatch.GetElapsedTime(_last.Timestamp) < LapsesAfter
        && !lifetime.ApplicationStopping.IsCancellationRequested;

    public IReadOnlyList<Peer> All => IsInForce ? _last.Peers : [];

    public void Renew(IReadOnlyList<Peer> peers) => _last = new Renewal(peers, Stopwatch.GetTimestamp());

    public Peer? AtUrl(string url) => All.FirstOrDefault(peer => peer.Url == url);

    /// <summary>Anyone can claim a name, so the key must be the pinned one too.</summary>
    public bool Includes(Hello other) => All.Any(peer => peer.Name == other.Hub && peer.Key == other.Key);

    private sealed record Renewal(IReadOnlyList<Peer> Peers, long Timestamp);
}
