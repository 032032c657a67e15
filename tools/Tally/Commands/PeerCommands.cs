using System.CommandLine;

namespace Tallyway.Tally.Commands;

/// <summary>The operator's dealings with other hubs.</summary>
internal static class PeerCommands
{
    public static Command Peers()
    {
        var url = Verb.Word("url", "The other hub's peerUrl.");
        var hub = Verb.Word("hub", "The peer's name.");
        var key = Verb.Text("--hub-key", "KEY", "The key that it must prove, as its 'tally status' shows it.");
        return new Command("peer", "Add, list and remove the hubs that this one is linked to.")
        {
            new Command("add", "Add a peer. The link comes up when its operator has added this hub too.")
            {
                url,
                key,
            }.Does(async session =>
            {
                var peer = await session.Hub.AddPeerAsync(new NewPeer(session.Get(url), session.Get(key)));
                session.Output.Result(peer, $"Added {peer.Url}. 'tally peer list' shows when the link is up.");
            }),
            new Command("list", "List the peers.").Does(async session =>
                session.Output.List(
                    await session.Hub.ListPeersAsync(),
                    "No peers yet. Add one with 'tally peer add URL'.",
                    new("name", peer => peer.Name),
                    new("url", peer => peer.Url),
                    new("key", peer => peer.Key),
                    new("link", peer => peer.Connected ? "up" : $"down. {peer.Trouble}")
                )
            ),
            new Command("remove", "Remove a peer, by its name or its address. Its lines and their debts stay.")
            {
                hub,
            }.Does(async session =>
            {
                var peer = await session.Hub.RemovePeerAsync(session.Get(hub));
                session.Output.Result(peer, $"Removed {peer.Name ?? peer.Url}.");
            }),
            new Command("evidence", "List what a peer has done against the protocol. --json has the exhibits.")
            {
                hub,
                Verb.After,
            }.Does(async session =>
                session.Output.List(
                    await session.Hub.ListEvidenceAsync(session.Get(hub), session.Get(Verb.After)),
                    "There is nothing against this peer.",
                    new("time (UTC)", evidence => evidence.Time),
                    new("fault", evidence => evidence.Reason)
                )
            ),
        };
    }

    public static Command Locks()
    {
        var id = new Argument<Guid>("id") { Description = "As 'tally lock list' shows it." };
        return new Command("lock", "List the locks that wait for a peer, and write off one whose peer is gone.")
        {
            new Command("list", "List the locks that wait for a peer.") { Verb.Asset, Verb.Limit, Verb.After }.Does(
                async session =>
                {
                    var asset = await session.AssetAsync();
                    session.Output.List(
                        await session.Hub.ListLocksAsync(asset.Code, session.Get(Verb.Limit), session.Get(Verb.After)),
                        "No lock is open.",
                        new("id", open => open.Id),
                        new("from", open => open.From),
                        new("to", open => open.To),
                        new("amount", open => asset.Format(open.Amount), IsNumber: true),
                        new("expires (UTC)", open => open.ExpiresAt)
                    );
                }
            ),
            new Command(
                "write-off",
                "Give up on an expired lock. Its payment fails, and the peer can no longer settle it."
            )
            {
                id,
                Verb.Asset,
            }.Does(async session =>
            {
                var asset = await session.AssetAsync();
                var open = await session.Hub.WriteOffAsync(asset.Code, session.Get(id));
                session.Output.Result(open, $"Wrote off {asset.WithCode(open.Amount)} from {open.From} to {open.To}.");
            }),
        };
    }

    private static Option<bool> Unanswered { get; } =
        Verb.Flag(
            "--unanswered",
            "Also on the other lines. What was paid over them in the lost time may be paid again."
        );

    public static Command Recovery() =>
        new("recovery", "After a restore from a backup: see what the peers hold, and accept it.")
        {
            new Command("list", "List the frozen lines.").Does(async session =>
                await ShowAsync(session, await session.Hub.ListFrozenAsync(), "No line is frozen.")
            ),
            new Command("accept", "Accept the peers' states, on every frozen line whose peer has answered.")
            {
                Unanswered,
            }.Does(async session =>
                await ShowAsync(session, await AcceptAsync(session), "No frozen line has an answer from its peer.")
            ),
        };

    private static Task<Page<FrozenLine>> AcceptAsync(Session session) =>
        session.Get(Unanswered) ? session.Hub.AcceptUnansweredRecoveryAsync() : session.Hub.AcceptRecoveryAsync();

    private static async Task ShowAsync(Session session, Page<FrozenLine> lines, string ifEmpty)
    {
        var money = await session.MoneyAsync();
        session.Output.List(
            lines,
            ifEmpty,
            new("account", line => line.Account),
            new("peer", line => line.Peer),
            new("asset", line => line.Asset),
            new("our state", line => line.State, IsNumber: true),
            new("our balance", line => money(line.Asset, line.Balance), IsNumber: true),
            new("their state", line => line.PeerState ?? (object)"no answer", IsNumber: true),
            new(
                "their balance",
                line => line.PeerBalance is { } balance ? money(line.Asset, balance) : "",
                IsNumber: true
            ),
            new("history", line => line.LacksHistory ? "missing" : "whole")
        );
    }
}
