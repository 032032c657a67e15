using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Peers;

/// <summary>
/// The two things that only the operator can decide: a lock whose peer is gone, and what to believe after a restore.
/// </summary>
internal sealed class RepairOperations(Calls calls, Resolver resolver)
{
    public async Task<Outcome> ListLocksAsync(string asset, Paging paging)
    {
        if (!Rules.IsId(paging.After ?? $"{Guid.Empty}", out var after))
            return Paging.BadCursor;
        if (paging.Check() is { } problem)
            return problem;
        if ((await resolver.AssetAsync(asset)).IsRefused(out var found, out problem))
            return problem;
        return Outcome.Of(
            await calls.AskAsync(found.At(Service.Accounting), new ListLocks(after, paging.Size + 1)),
            list => paging.Trim(list.Locks.Select(View), open => $"{open.Id}")
        );
    }

    public async Task<Outcome> WriteOffAsync(Caller caller, string asset, Guid id)
    {
        if ((await resolver.AssetAsync(asset)).IsRefused(out var found, out var problem))
            return problem;
        var key = caller.KeyFor(owner: null, LineOperations.KeyScope(found), "lock.write_off", id);
        return Outcome.Of(await calls.CallAsync(found.At(Service.Accounting), new WriteOff(key, id)), View);
    }

    public Task<Outcome> ListFrozenAsync() => InEveryAssetAsync(_ => new ListFrozen());

    public Task<Outcome> AcceptRecoveryAsync(Caller caller, bool unanswered) =>
        InEveryAssetAsync(asset => new AcceptRecovery(
            caller.KeyFor(
                owner: null,
                LineOperations.KeyScope(asset),
                unanswered ? "recovery.accept_all" : "recovery.accept"
            ),
            unanswered
        ));

    private static Api.OpenLock View(OpenLock open) =>
        new(open.Id, open.From, open.To, open.Amount, open.Expiry.ToDateTime(), open.Payment);

    private async Task<Outcome> InEveryAssetAsync(Func<Asset, Request<FrozenLines>> request)
    {
        var lines = new List<Api.FrozenLine>();
        foreach (var asset in await resolver.AssetsAsync())
        {
            lines.AddRange(
                (await calls.AskAsync(asset.At(Service.Accounting), request(asset)).Surely()).Lines.Select(
                    line => new Api.FrozenLine(
                        line.Account,
                        line.Peer,
                        asset.Code,
                        line.State,
                        line.Balance,
                        line.PeerState,
                        line.PeerBalance
                    )
                    {
                        LacksHistory = line.LacksHistory,
                    }
                )
            );
        }
        return Outcome.Ok(new Api.Page<Api.FrozenLine>(lines, null));
    }
}
