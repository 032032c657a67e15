namespace Tallyway.Gateway.Peers;

internal static class PeerRoutes
{
    public static void Map(RouteGroupBuilder v1)
    {
        var routes = v1.MapGroup("").WithTags("Other hubs").WithMetadata(Admission.Operator);
        routes
            .MapPost("/peers", (PeerOperations peers, Caller caller, Api.NewPeer peer) => peers.AddAsync(caller, peer))
            .Describe<Api.Peer>(
                "peer.add",
                "Add a peer. The link comes up when both operators have added each other.",
                StatusCodes.Status201Created
            );
        routes
            .MapGet("/peers", (PeerOperations peers, [AsParameters] Paging paging) => peers.ListAsync(paging))
            .Describe<Api.Page<Api.Peer>>("peer.list", "List the peers, and whether each is connected.");
        routes
            .MapDelete("/peers/{hub}", (PeerOperations peers, Caller caller, string hub) =>
                peers.RemoveAsync(caller, hub)
            )
            .Describe<Api.Peer>(
                "peer.remove",
                "Remove a peer, by its name or its address. Its lines and their debts stay."
            );
        routes
            .MapGet("/peers/{hub}/evidence", (PeerOperations peers, string hub, [AsParameters] Paging paging) =>
                peers.ListEvidenceAsync(hub, paging)
            )
            .Describe<Api.Page<Api.Evidence>>(
                "evidence.list",
                "List what a peer has done against the protocol, oldest first."
            );

        routes
            .MapGet("/assets/{asset}/locks", (RepairOperations repair, string asset, [AsParameters] Paging paging) =>
                repair.ListLocksAsync(asset, paging)
            )
            .Describe<Api.Page<Api.OpenLock>>("lock.list", "List the locks that wait for a peer.");
        routes
            .MapPost(
                "/assets/{asset}/locks/{id}/write-off",
                (RepairOperations repair, Caller caller, string asset, Guid id) =>
                    repair.WriteOffAsync(caller, asset, id)
            )
            .Describe<Api.OpenLock>("lock.write_off", "Give up on an expired lock whose peer does not answer.");
        routes
            .MapGet("/recovery", (RepairOperations repair) => repair.ListFrozenAsync())
            .Describe<Api.Page<Api.FrozenLine>>(
                "recovery.list",
                "List the lines that are frozen after a restore, with what their peers hold."
            );
        routes
            .MapPost("/recovery/accept", (RepairOperations repair, Caller caller, Api.RecoveryAcceptance? acceptance) =>
                repair.AcceptRecoveryAsync(caller, acceptance?.Unanswered ?? false)
            )
            .Describe<Api.Page<Api.FrozenLine>>(
                "recovery.accept",
                "Accept the peers' states, on every frozen line whose peer has answered."
            );
    }
}
