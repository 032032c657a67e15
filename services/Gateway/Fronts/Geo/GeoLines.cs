using Tallyway.Gateway.Accounts;
using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>A line as a GEO node lists it.</summary>
/// <param name="Line">Null while no account has the address that the node asked for.</param>
internal sealed record TrustLine(int Id, Contractor Contractor, Line? Line, Signing? Signing)
{
    private const int Opening = 1;
    private const int Active = 2;
    private const int Agreeing = 3;
    private const int Archived = 4;

    public IReadOnlyList<string> Addresses =>
        Contractor.Account is { } account ? GeoAnswer.AddressesOf(account) : [Contractor.Reference];

    /// <summary>The state, whether each side has keys, the credit received and granted, and the balance.</summary>
    public object[] Fields =>
        Line is { IsSpent: false }
            ?
            [
                Signing is null or { Status: SigningStatus.Agreed } ? Active : Agreeing,
                1,
                1,
                Line.Peer.Granted,
                Line.Me.Granted,
                Line.Balance,
            ]
            : [Line is null ? Opening : Archived, 0, 0, 0, 0, 0];
}

/// <summary>GEO's commands about trust lines.</summary>
internal sealed class GeoLines(Calls calls, GeoNodes nodes, LineOperations operations)
{
    public async Task<Outcome> AttachAsync(Caller caller, Api.GeoNode wanted)
    {
        if ((await nodes.AttachAsync(caller, wanted)).IsRefused(out var attached, out var problem))
            return problem;

        // Each is opened under a key of its own, so a line that has since been closed stays closed.
        var node = attached.Account;
        foreach (var (account, address, equivalent) in attached.Awaited.Where(line => line.Account != node.Name))
            await OpenAsync(new GeoCall(caller, (await nodes.FindAsync([account]))!, "awaited"), [address], equivalent);

        var neighbours = (await ReadAllAsync(node))
            .SelectMany(equivalent => equivalent.Lines)
            .Select(line => line.Addresses[0])
            .Distinct()
            .ToList();
        return Outcome.Ok(
            new Api.GeoAttachment(
                AccountOperations.View(node),
                neighbours.Count == 0
                    ? []
                    : [GeoAnswer.Join([0, node.GeoAddresses![0], neighbours.Count, .. neighbours])]
            )
        );
    }

    public async Task<GeoAnswer> OpenAsync(GeoCall call, List<string> addresses, uint equivalent)
    {
        if (addresses.Count == 0)
            return GeoCode.NotAllowed;
        if ((await nodes.EnsureAssetAsync(call.Caller, equivalent)).IsRefused(out var asset, out var problem))
            return GeoAnswer.Of(problem);

        var node = call.Node;
        if (await nodes.FindAsync(addresses) is not { } peer || peer.Id == node.Id)
        {
            return
                (
                    await calls.AskAsync(
                        Address.Directory,
                        new NumberContractors(node.Name, [addresses[0]], equivalent)
                    )
                ).Problem
                    is { } refusal
                ? GeoAnswer.Of(refusal)
                : GeoCode.Ok;
        }

        var (result, repeated) = await SetAsync(
            call,
            peer,
            asset,
            LineMust.BeAbsentOrSpent,
            granted: null,
            dropsCredit: false
        );
        if (result.IsRefused(out _, out problem))
            return GeoAnswer.Of(problem);
        await Task.WhenAll(
            NumberAsync(node, [peer.Name]),
            Names.IsRemote(peer.Name) ? Task.CompletedTask : NumberAsync(peer, [node.Name])
        );
        return new GeoAnswer(GeoCode.Ok)
        {
            Event = repeated ? null : GeoAnswer.Join(1, GeoAnswer.AddressesOf(node)[0], GeoAnswer.AddressesOf(peer)[0]),
        };
    }

    /// <param name="granted">The credit to grant, or null to give up the credit received.</param>
    public async Task<GeoAnswer> ChangeAsync(GeoCall call, uint id, Amount? granted, uint equivalent)
    {
        if (await ReadAsync(call.Node, equivalent) is not var (asset, lines))
            return GeoCode.NoEquivalent;
        if (lines.Find(line => line.Id == id) is not { } found)
            return GeoCode.NoLine;
        if (found.Line is null)
            return GeoCode.NotAllowed;

        var (result, repeated) = await SetAsync(
            call,
            found.Contractor.Account!,
            asset,
            LineMust.BeInUse,
            granted,
            dropsCredit: granted is null
        );
        return result.IsRefused(out var changed, out var problem)
            ? GeoAnswer.Of(problem)
            : new GeoAnswer(GeoCode.Ok)
            {
                Event =
                    changed.Line.IsSpent && !repeated
                        ? GeoAnswer.Join(2, GeoAnswer.AddressesOf(call.Node)[0], found.Addresses[0])
                        : null,
            };
    }

    public async Task<GeoAnswer> ListAsync(Account node, Window window, uint equivalent)
    {
        if (await ReadAsync(node, equivalent) is not (_, { } lines))
            return GeoCode.NoEquivalent;
        var page = lines.Skip(window.Skip).Take(window.Take);
        return GeoAnswer.List(page.Select(line => (object[])[line.Id, GeoAnswer.Who(line.Addresses), .. line.Fields]));
    }

    public async Task<GeoAnswer> GetAsync(Account node, Predicate<TrustLine> wanted, uint equivalent)
    {
        if (await ReadAsync(node, equivalent) is not (_, { } lines))
            return GeoCode.NoEquivalent;
        return lines.Find(wanted) is { } line ? new GeoAnswer(GeoCode.Ok, [line.Id, .. line.Fields]) : GeoCode.NoLine;
    }

    /// <param name="equivalent">0 for all.</param>
    public async Task<GeoAnswer> ListContractorsAsync(Account node, uint equivalent) =>
        (
            equivalent == 0
                ? (await ReadAllAsync(node)).SelectMany(one => one.Lines)
                : (await ReadAsync(node, equivalent))?.Lines
        )
            is { } lines
            ? GeoAnswer.List(
                lines
                    .DistinctBy(line => line.Id)
                    .OrderBy(line => line.Id)
                    .Select(line => new object[] { line.Id, GeoAnswer.Who(line.Addresses) })
            )
            : GeoCode.NoEquivalent;

    public async Task<GeoAnswer> ListEquivalentsAsync(Account node) =>
        GeoAnswer.List((await ReadAllAsync(node)).Select(one => new object[] { one.Asset.GeoEquivalent! }));

    public async Task<GeoAnswer> TotalAsync(Account node, uint equivalent) =>
        await nodes.FindInUseAsync(node, equivalent) is (_, { } sums)
            ? new GeoAnswer(GeoCode.Ok, sums.Received, sums.Receivable, sums.Granted, sums.Payable)
            : GeoCode.NoEquivalent;

    /// <summary>Every equivalent in which the node has a line.</summary>
    public async Task<List<(Asset Asset, List<TrustLine> Lines)>> ReadAllAsync(Account node)
    {
        var all = new List<(Asset, List<TrustLine>)>();
        foreach (var asset in await nodes.ListAssetsAsync())
        {
            if (await ReadAsync(node, asset.GeoEquivalent!.Value) is { } used)
                all.Add(used);
        }
        return all;
    }

    /// <summary>
    /// The node's lines, the newest contractor first, or null if it has none. Peers that it met outside GEO get their
    /// numbers here.
    /// </summary>
    public async Task<(Asset Asset, List<TrustLine> Lines)?> ReadAsync(Account node, uint equivalent)
    {
        if (await nodes.FindAssetAsync(equivalent) is not { } asset)
            return null;
        var lines = (
            await calls.AskAsync(asset.At(Service.Accounting), new ListLines(node.Name, null, int.MaxValue)).Surely()
        ).Lines.ToDictionary(line => line.Line.Peer.Account);
        var listed = (await NumberAsync(node, [.. lines.Keys]))
            .Contractors.Select(
                (contractor, id) =>
                    (Id: id, Contractor: contractor, Found: lines.GetValueOrDefault(contractor.Account?.Name ?? ""))
            )
            .Select(one => new TrustLine(one.Id, one.Contractor, one.Found?.Line, one.Found?.Signing))
            .Where(line => line.Line is not null || line.Contractor.Awaited.Contains(equivalent))
            .Reverse()
            .ToList();
        return listed.Count > 0 ? (asset, listed) : null;
    }

    private Task<ContractorList> NumberAsync(Account node, IReadOnlyList<string> peers) =>
        calls.AskAsync(Address.Directory, new NumberContractors(node.Name, peers)).Surely();

    /// <summary>
    /// GEO's own manual gives every command one UUID, so the key is the UUID together with what the command says.
    /// </summary>
    private Task<Reply<LineAnswer>> SetAsync(
        GeoCall call,
        Account peer,
        Asset asset,
        LineMust must,
        Amount? granted,
        bool dropsCredit
    )
    {
        var key = (call.Caller with { Key = $"geo/{call.Uuid}/{peer.Id}/{must}/{granted}" }).KeyFor(
            call.Node,
            LineOperations.KeyScope(asset)
        );
        var set = new SetLine(key, call.Uuid, call.Node.Name, peer.Name, granted, null, null)
        {
            Must = must,
            DropsCredit = dropsCredit,
        };
        return operations.ChangeAsync(new Scope(call.Node, peer, [asset]), set);
    }
}
