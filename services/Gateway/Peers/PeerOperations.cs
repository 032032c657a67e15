namespace Tallyway.Gateway.Peers;

internal sealed class PeerOperations(Calls calls)
{
    private const int MaxEvidenceOnAPage = 10;

    public async Task<Outcome> AddAsync(Caller caller, Api.NewPeer peer)
    {
        if (
            peer.Url.Length > 256
            || !Uri.TryCreate(peer.Url, UriKind.Absolute, out var url)
            || url.Scheme is not ("ws" or "wss")
            || url.UserInfo.Length > 0
        )
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "'url' is the other hub's peerUrl, such as wss://hub.example.com/peer."
            );
        }
        if (url is { Scheme: "ws", IsLoopback: false })
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "A link to another machine needs TLS. Use a wss:// address."
            );
        }
        if (peer.Key is not null && !Hex.Is(peer.Key, 33))
        {
            return new Problem(
                ProblemCode.InvalidRequest,
                "'key' is the other hub's key, as its GET /v1/hub shows it."
            );
        }

        var add = new AddPeer(
            caller.RegistryKey(owner: null, "peer.add", url.AbsoluteUri, peer.Key),
            url.AbsoluteUri,
            peer.Key
        );
        return Outcome.Of(
            await calls.CallAsync(Address.Directory, add),
            added => View(new PeerLink(added.Peer, Up: false, Trouble: null)),
            StatusCodes.Status201Created
        );
    }

    public async Task<Outcome> RemoveAsync(Caller caller, string hub) =>
        Outcome.Of(
            await calls.CallAsync(
                Address.Directory,
                new RemovePeer(caller.RegistryKey(owner: null, "peer.remove", hub), Uri.UnescapeDataString(hub))
            ),
            removed => View(new PeerLink(removed.Peer, Up: false, Trouble: null))
        );

    public async Task<Outcome> ListAsync(Paging paging) =>
        paging.Check()
        ?? Outcome.Of(await calls.AskAsync(Address.Transport, new ListPeers()), list =>
            paging.Cut(list.Peers.Select(View).OrderBy(peer => peer.Url, StringComparer.Ordinal), peer => peer.Url)
        );

    public async Task<Outcome> ListEvidenceAsync(string hub, Paging paging)
    {
        if (!paging.TryAfter(out long after))
            return Paging.BadCursor;
        var size = Math.Min(paging.Size, MaxEvidenceOnAPage);
        return paging.Check()
            ?? Rules.CheckName(hub)
            ?? Outcome.Of(
                await calls.AskAsync(Address.Transport, new ListEvidence(hub.ToLowerInvariant(), after, size + 1)),
                found => new Api.Page<Api.Evidence>(
                    [
                        .. found
                            .Items.Take(size)
                            .Select(item => new Api.Evidence(
                                item.Id,
                                item.At,
                                item.Misconduct.Reason,
                                item.Misconduct.Exhibits
                            )),
                    ],
                    found.Items.Count > size ? $"{found.Items[size - 1].Id}" : null
                )
            );
    }

    private static Api.Peer View(PeerLink link) =>
        new(link.Peer.Url, link.Peer.Name, link.Peer.Key, link.Up, link.Trouble);
}
