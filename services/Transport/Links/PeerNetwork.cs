using System.Diagnostics;

namespace Tallyway.Transport.Links;

/// <summary>An effect that renews the <see cref="WantedPeers"/>.</summary>
internal sealed record KeepLinks(IReadOnlyList<Peer> Peers);

/// <summary>
/// All that the service's pure core needs of the network: it carries out the core's effects and queries.
/// </summary>
internal sealed class PeerNetwork(
    Identity identity,
    WantedPeers wanted,
    PeerLinks links,
    PeerDialler dialler,
    AccountLookups lookups,
    EvidenceStore evidence
)
{
    private static readonly TimeSpan LinkCheckInterval = TimeSpan.FromMilliseconds(20);

    public void Perform(object effect)
    {
        switch (effect)
        {
            case ToPeer outgoing:
                links.Find(outgoing.Hub)?.Send(PeerInbox.WithSecrets(outgoing.Content, identity.Keys.Unseal));
                break;
            case Misconduct misconduct:
                evidence.Keep(misconduct);
                break;
            case KeepLinks keep:
                wanted.Renew(keep.Peers);
                dialler.DialNewPeers();
                links.Report();
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(effect));
        }
    }

    public PeerLink StatusOf(Peer peer) =>
        links.IsUp(peer.Name)
            ? new PeerLink(peer, Up: true, Trouble: null)
            : new PeerLink(peer, Up: false, dialler.TroubleWith(peer));

    /// <summary>Null if the hub does not answer.</summary>
    public async Task<Found?> LookUpAsync(string hub, string account, AssetTerms asset, CancellationToken cancel)
    {
        // A line is often opened right after its peer hub was added, so the link gets a moment to come up.
        var started = Stopwatch.GetTimestamp();
        while (!links.IsUp(hub) && Stopwatch.GetElapsedTime(started) < PeerLinks.HandshakeTime)
            await Task.Delay(LinkCheckInterval, cancel);

        return links.IsUp(hub) ? await lookups.AskAsync(hub, links.LinkTo(hub), account, asset) : null;
    }
}
