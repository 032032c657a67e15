namespace Tallyway.Gateway.Hub;

/// <summary>
/// For each asset, collects what the read models believe and has Accounting check it against the journal, and the
/// chains check what channels hold.
/// </summary>
internal sealed class AuditOperation(Calls calls, Resolver resolver, GatewaySettings settings)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(10);

    public async Task<Outcome> RunAsync(string? only)
    {
        if ((await resolver.LookUpAsync([], only)).IsRefused(out var found, out var problem))
            return problem;
        var audits = new List<Api.AssetAudit>();
        foreach (var asset in found.Assets)
        {
            if ((await AuditAsync(asset)).IsRefused(out var audit, out problem))
                return problem;
            audits.Add(
                new Api.AssetAudit(
                    asset.Code,
                    audit.Events,
                    audit.Lines,
                    audit.Payments,
                    audit.Debt,
                    [.. audit.Faults, .. await CheckSessionsAsync(asset), .. await CheckChainsAsync(asset, audit.Ended)]
                )
            );
        }
        return Outcome.Ok(new Api.Audit(audits.TrueForAll(audit => audit.Faults.Count == 0), audits));
    }

    /// <summary>
    /// The two sums have different writers, so they are compared only if no session's money moved meanwhile.
    /// </summary>
    private async Task<List<string>> CheckSessionsAsync(Asset asset)
    {
        var before = await calls.AskAsync(Address.Wallets, new SumSessions(asset.Code)).Surely();
        var booked = (await calls.AskAsync(asset.At(Service.Accounting), new GetWalletFunds([House.Sessions])).Surely())
            .Items[0]
            ?.Owed
            ?? Balance.Zero;
        return
            booked != before.Total
            && before.Orders is not null
            && before == await calls.AskAsync(Address.Wallets, new SumSessions(asset.Code)).Surely()
            ? [$"The open app sessions give out {before.Total} base units, and the ledger holds {booked} for them."]
            : [];
    }

    private async Task<List<string>> CheckChainsAsync(Asset asset, IReadOnlyList<EndedChannel> endedOnLines)
    {
        if (settings.Chains.Count == 0)
            return [];

        var deposits = new List<Deposited>();
        var ended = endedOnLines.ToList();
        foreach (var keeper in new[] { Service.Channels, Service.Accounting })
        {
            var listed = await calls.AskAsync(asset.At(keeper), new ListDeposits()).Surely();
            deposits.AddRange(listed.Items);
            ended.AddRange(listed.Ended);
        }

        var faults = new List<string>();
        foreach (var chain in settings.Chains)
        {
            var check = new CheckDeposits(
                deposits.FindAll(deposit => deposit.Chain == chain),
                ended.FindAll(channel => channel.Terms.Chain == chain)
            );
            if (check is not { Items: [], Ended: [] })
                faults.AddRange((await calls.AskAsync(Address.OfChain(chain), check, Patience).Surely()).Faults);
        }
        return faults;
    }

    private async Task<Result<AuditAnswer>> AuditAsync(Asset asset)
    {
        // A short call first, so that a service that is down is reported soon and not after all our patience.
        if (
            (
                await resolver.CatchUpAsync(Service.Routing, [asset])
                ?? await resolver.CatchUpAsync(Service.History, [asset])
            ) is
            { } problem
        )
        {
            return problem;
        }
        var asked = await calls.AskAsync(asset.At(Service.Routing), new Attest(), Patience);
        if (asked.IsRefused(out var routing, out problem))
            return problem;
        var reply = await calls.AskAsync(asset.At(Service.History), new Attest(), Patience);
        if (reply.IsRefused(out var history, out problem))
            return problem;
        return await calls.AskAsync(asset.At(Service.Accounting), new AuditLedger([routing, history]), Patience);
    }
}
